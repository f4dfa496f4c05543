/**
 * A page that is left during an outage cannot close its sockets. The gateway would wait a minute for each to answer,
 * and then `reconnectSeconds` for it to come back, and the slot would be held all that time. So each page leaves a
 * note for the next one in its tab, which closes them in its place.
 */
export interface PreviousPage {
  /** The name of its keep-alive socket. */
  readonly keepalive: string | undefined;
  /** For each of its resumable sockets, the query of a resume. */
  readonly resumes: readonly string[];
}

const KEY = 'ticketpool-previous-page:';

export function leaveNote(uid: string, note: PreviousPage): void {
  try {
    sessionStorage.setItem(KEY + uid, JSON.stringify(note));
  } catch {
    // The page is denied its storage, so the gateway's timeouts close those sockets.
  }
}

export function takeNote(uid: string): PreviousPage | undefined {
  try {
    const text = sessionStorage.getItem(KEY + uid);
    sessionStorage.removeItem(KEY + uid);
    return text ? (JSON.parse(text) as PreviousPage) : undefined;
  } catch {
    return undefined;
  }
}
