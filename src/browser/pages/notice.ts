import { load } from './navigation.js';
import { cookiesView, show } from './view.js';
import type { PageWindow } from '../../gateway/pages/browser/window.js';

declare const window: PageWindow;

/** Works the buttons of every page but the waiting room. */
export function notice(): void {
  const { document, location } = window;
  const { state, again = '', release = '' } = document.body.dataset;
  const waitingRoom = new URL(again, location.href);
  // A bookmark or shared link names an old session, but its query is good for a new one.
  waitingRoom.search ||= location.search;
  const queueAgain = (): void => load(waitingRoom.href);

  async function startOver(): Promise<void> {
    const response = await fetch(release, { method: 'DELETE' }).catch(() => undefined);
    // 403: the ticket has ended already.
    if (response?.ok || response?.status === 403) return queueAgain();
    const detail = document.getElementById('detail');
    detail.textContent = 'Your session could not be ended just now. Try again in a moment.';
    detail.hidden = false;
  }

  document.getElementById('action').onclick = () => location.reload();
  if (release) document.getElementById('release').onclick = () => void startOver();
  else if (again) document.getElementById('again').href = waitingRoom.href;

  // The waiting room gives its bare origin as the referrer. Whoever comes straight from there was just
  // granted a ticket, so its cookie was dropped on the way.
  const straight = window.performance.getEntriesByType('navigation')[0]?.type === 'navigate';
  if (state === 'no-ticket' && straight && document.referrer === `${waitingRoom.origin}/`) {
    document.getElementById('again').hidden = true;
    show(cookiesView(queueAgain));
  }
}
