import type { EndReason } from '../../pool/tickets/end-reasons.js';

/** Every text is outside input, and every address is of the gateway's own making. */
export type Page = {
  readonly title: string;
  /** Whether other sites may frame the page. */
  readonly embeddable: boolean;
} & (
  | {
      readonly kind: 'waiting-room';
      readonly message?: string;
      /** The pool's base path: the page posts to `<base>_ticket`. */
      readonly basePath: string;
      /** The deep link and query that the visitor came with, to follow the granted `url`. No leading slash. */
      readonly rest: string;
    }
  /** 403: a missing, wrong or ended ticket. `again` is the waiting room's address. */
  | { readonly kind: 'no-ticket'; readonly reason?: EndReason; readonly again: string }
  /** 502: the Pod does not answer. A DELETE of `release` gives the ticket back. */
  | { readonly kind: 'app-unreachable'; readonly again: string; readonly release: string }
  /** 503: the ticket cannot be checked just now. */
  | { readonly kind: 'try-again' }
  /** 401: the identity header is missing. */
  | { readonly kind: 'sign-in' }
  /** 403: the user is on neither allow list. */
  | { readonly kind: 'not-allowed' }
);

export interface RenderedPage {
  readonly html: string;
  /** Content type, Content-Security-Policy and the like. */
  readonly headers: Readonly<Record<string, string>>;
}
