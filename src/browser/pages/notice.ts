/** Works the links and buttons of every page but the waiting room. */
import { retryApp } from './app-retry.js';
import { element } from './element.js';
import { keepEndedPage, restoreEndedPage } from './ended-page.js';
import { load, loadOnClick } from './navigation.js';
import { pageTexts } from './page-texts.js';
import { cookiesView, setText, show } from './view.js';

function offerNewTicket(waitingRoom: URL): void {
  const { state } = document.body.dataset;
  if (state === 'no-ticket' && restoreEndedPage()) return;
  loadOnClick(element('again'), waitingRoom.href);
  if (state === 'ended') return keepEndedPage();

  // The waiting room gives its bare origin as the referrer. Whoever comes straight from there was just
  // granted a ticket, so its cookie was dropped on the way.
  const [navigation] = performance.getEntriesByType('navigation') as PerformanceNavigationTiming[];
  const straight = navigation?.type === 'navigate' && document.referrer === `${waitingRoom.origin}/`;
  if (straight) {
    element('again').hidden = true;
    show(cookiesView(pageTexts<'common'>().common, () => load(waitingRoom.href)));
  }
}

function waitForApp(waitingRoom: URL, release: URL): void {
  const { retry: texts } = pageTexts<'retry'>();
  const { embeddable, repeatable } = document.body.dataset;
  const retry = (): (() => void) => {
    if (repeatable !== undefined) setText('detail', texts.retrying);
    return retryApp({
      session: new URL('.', release),
      embeddable: embeddable !== undefined,
      repeatable: repeatable !== undefined,
      onGiveUp: () => setText('detail', ''),
    });
  };
  let stopRetrying = retry();

  async function startOver(): Promise<void> {
    stopRetrying();
    // A reload that is still waiting for the app would fail when the ticket ends, and replace this page.
    window.stop();
    const response = await fetch(release, { method: 'DELETE' }).catch(() => undefined);
    // 403: the ticket has ended already.
    if (response?.ok || response?.status === 403) return load(waitingRoom.href);
    setText('warning', texts.releaseFailed);
    stopRetrying = retry();
  }

  element('release').onclick = () => void startOver();
}

export function notice(): void {
  const { location } = window;
  const { again, release } = document.body.dataset;
  element('action').onclick = () => location.reload();
  if (again === undefined) return;
  // The gateway has put the page's path and query into the address, but it never sees the fragment.
  const waitingRoom = new URL(again + location.hash, location.href);
  if (release === undefined) offerNewTicket(waitingRoom);
  else waitForApp(waitingRoom, new URL(release, location.href));
}
