import type { DefaultedSpec } from '../../api/types.generated.js';
import type { EndReason } from '../../pool/tickets/end-reasons.js';
import type { Language } from '../../texts/catalogue.js';

/** What all pages of a pool share. */
export interface PageFrame extends Pick<DefaultedSpec['waitingRoom'], 'logo' | 'color' | 'helpUrl'> {
  readonly title: string;
  /** Whether other sites may frame the page. */
  readonly embeddable: boolean;
  readonly language: Language;
}

/** The live sessions that a visitor of the waiting room holds already. */
export interface WayBack {
  /** Their addresses, oldest first. There is at least one. */
  readonly sessions: readonly string[];
  /** Whether the page lets the visitor choose before it asks for another ticket. */
  readonly askFirst: boolean;
}

/** One of a pool's pages. Its texts and addresses hold outside input, and are escaped when it is rendered. */
export type Page = PageFrame &
  (
    | {
        readonly kind: 'waiting-room';
        readonly message?: string;
        /** The pool's base path: the page posts to `<base>_ticket`. */
        readonly basePath: string;
        /** The deep link and query that the visitor came with, to follow the granted `url`. No leading slash. */
        readonly rest: string;
        /** In Cookie mode a browser's tabs share one place, and the last session may have left a service worker. */
        readonly cookieMode?: boolean;
        readonly wayBack?: WayBack;
      }
    /** 403: a missing, wrong or ended ticket. `again` is the waiting room's address, with the deep link. */
    | {
        readonly kind: 'no-ticket';
        readonly reason?: EndReason;
        readonly uid?: string;
        readonly again: string;
      }
    /** 403: another site posted a form, which comes without the ticket's cookie. A link to `back` carries it. */
    | { readonly kind: 'cross-site-form'; readonly back: string }
    /** 502: the Pod does not answer. */
    | {
        readonly kind: 'app-unreachable';
        readonly again: string;
        /** The session address's `_ticket`: a DELETE gives the ticket back. */
        readonly release: string;
        /** Whether the page may reload without asking. It may not if that would send a form again. */
        readonly repeatable?: boolean;
      }
    /** 503: the ticket cannot be checked just now. */
    | { readonly kind: 'try-again' }
    /** 401: the identity header is missing. */
    | { readonly kind: 'sign-in' }
    /** 200: a sign-in in front has let the visitor through, in a tab beside the app's. */
    | { readonly kind: 'signed-in' }
    /** 404. `directory` is its address, if there is one for this visitor. */
    | { readonly kind: 'not-found'; readonly directory?: string | undefined }
    /** 403: the user is on neither allow list. */
    | { readonly kind: 'not-allowed' }
  );
