import { element } from './element.js';
import { load } from './navigation.js';
import { cookiesView, show } from './view.js';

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
    const detail = element('detail');
    detail.textContent = 'Your session could not be ended just now. Try again in a moment.';
    detail.hidden = false;
  }

  element('action').onclick = () => location.reload();
  if (release) element('release').onclick = () => void startOver();
  else if (again) element('again').setAttribute('href', waitingRoom.href);

  // The waiting room gives its bare origin as the referrer. Whoever comes straight from there was just
  // granted a ticket, so its cookie was dropped on the way.
  const [navigation] = performance.getEntriesByType('navigation') as PerformanceNavigationTiming[];
  const straight = navigation?.type === 'navigate';
  if (state === 'no-ticket' && straight && document.referrer === `${waitingRoom.origin}/`) {
    element('again').hidden = true;
    show(cookiesView(queueAgain));
  }
}
