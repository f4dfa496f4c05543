/**
 * Keeps the page that says why a session ended through reloads. The gateway can say it only once, because that answer
 * clears the ticket's cookie. A reload would then get "no ticket", or in Cookie mode a new session without a word.
 */
import { element } from './element.js';
import { loadOnClick } from './navigation.js';
import { tabValue } from './storage.js';

interface EndedPage {
  readonly leftAt: number;
  readonly title: string;
  readonly card: string;
}

const saved = tabValue('ticketpool-ended');

function card(): Element {
  return element('title').closest('main') as Element;
}

export function keepEndedPage(): void {
  const save = (): void => {
    const page: EndedPage = { leftAt: Date.now(), title: document.title, card: card().innerHTML };
    saved.write(JSON.stringify(page));
  };
  window.addEventListener('pagehide', save);
  // In Cookie mode that link leads to this same address, and is followed by a reload.
  element('again').addEventListener('click', () => window.removeEventListener('pagehide', save));
}

/** Shows that page again if this load is a reload of it, and returns whether it is. */
export function restoreEndedPage(): boolean {
  const page = JSON.parse(saved.read() ?? 'null') as EndedPage | null;
  saved.write(undefined);
  const [navigation] = performance.getEntriesByType('navigation') as PerformanceNavigationTiming[];
  // A reload begins before the page that it replaces is left.
  if (!page || navigation?.type !== 'reload' || performance.timeOrigin > page.leftAt + 1000) return false;
  card().innerHTML = page.card;
  document.title = page.title;
  document.body.dataset.state = 'ended';
  loadOnClick(element('again'), (element('again') as HTMLAnchorElement).href);
  keepEndedPage();
  return true;
}
