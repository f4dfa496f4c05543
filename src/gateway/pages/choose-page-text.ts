import { referenceOf } from '../../pool/tickets/usage-record.js';
import { fill } from '../../texts/fill.js';
import type { Message, Texts } from '../../texts/texts.js';
import type { Page } from './page.js';

/** What a page says as it leaves the server. The waiting room's later states are in src/browser/pages/view.ts. */
export interface Wording extends Message {
  /** The style sheet knows it as the body's `data-state`. */
  readonly state: string;
  /** The label of a button that reloads. */
  readonly retry?: string;
}

export function referenceText(uid: string, { ended }: Texts): string {
  return fill(ended.reference, 'reference', referenceOf(uid));
}

export function wordingOf(page: Page, texts: Texts): Wording {
  const { common, ended } = texts;
  switch (page.kind) {
    case 'waiting-room':
      return { state: 'checking', heading: texts.room.checking.heading, advice: '' };
    case 'no-ticket': {
      if (!page.reason) return { state: 'no-ticket', ...texts.page.noTicket };
      const isClosed = page.reason === 'pool-deleted' || page.reason === 'maintenance';
      const next = isClosed ? ended.startAgainLater : ended.startAgain;
      return { state: 'ended', heading: ended.heading, advice: `${ended.why[page.reason]} ${next}` };
    }
    case 'cross-site-form':
      return { state: 'cross-site-form', ...texts.page.crossSiteForm };
    case 'app-unreachable':
      return { state: 'unreachable', ...texts.page.unreachable, retry: common.tryAgain };
    case 'try-again':
      return { state: 'try-again', ...texts.page.unchecked, retry: common.tryAgain };
    case 'sign-in':
      return { state: 'sign-in', ...texts.page.signIn, retry: common.reload };
    case 'signed-in':
      return { state: 'signed-in', ...texts.page.signedIn };
    case 'not-found':
      return { state: 'not-found', ...texts.page.notFound };
    case 'not-allowed':
      return { state: 'not-allowed', ...common.notAllowed };
  }
}
