/** Waits for an app that does not answer, keeps the ticket meanwhile, and reloads the page once the app is there. */
import { LinkClose } from '../../pool/script-protocol/resume.js';
import { cookieAttributes, tabValue } from './storage.js';

export interface RetryOptions {
  /** The session's address. */
  readonly session: URL;
  readonly embeddable: boolean;
  /** If false, the ticket is kept and the visitor reloads. */
  readonly repeatable: boolean;
  readonly onGiveUp: () => void;
}

/** A tab that was left open must not keep a slot for ever. */
const GIVE_UP_MS = 600_000;
/** A failure this soon after an automatic reload belongs to the same wait. */
const SAME_WAIT_MS = 60_000;
const NOT_THERE_YET = [502, 503, 504];

function pause(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

/** An open socket keeps the ticket even in a background tab, whose timers may run only once a minute. */
function holdTicket(session: URL, signal: AbortSignal): void {
  if (signal.aborted) return;
  const socket = new window.WebSocket(`ws${session.href.slice(4)}_ticket/keepalive`);
  const close = (): void => socket.close();
  signal.addEventListener('abort', close);
  socket.onclose = ({ code }) => {
    signal.removeEventListener('abort', close);
    if (code !== LinkClose.ticketEnded) setTimeout(() => holdTicket(session, signal), 1000);
  };
}

/**
 * Asks for the session's address, not the page's, which may be good for one use only. Resolves to true at the first
 * answer, also if that says that the ticket has ended, and to false when `signal` fires.
 */
async function untilAnswered(session: URL, since: number, signal: AbortSignal): Promise<boolean> {
  let patience = 10_000;
  for (;;) {
    await pause(Math.min(500 + (Date.now() - since) / 10, 5000));
    if (signal.aborted) return false;
    const timeout = AbortSignal.timeout(patience);
    const init = { method: 'HEAD', cache: 'no-store', redirect: 'manual', signal: timeout } as const;
    const answer = await fetch(session, init).catch(() => undefined);
    if (answer && !NOT_THERE_YET.includes(answer.status)) return !signal.aborted;
    // An app that is slow at every request must get through in the end.
    if (timeout.aborted) patience *= 2;
  }
}

/** Returns a function that ends the wait. */
export function retryApp({ session, embeddable, repeatable, onGiveUp }: RetryOptions): () => void {
  const lastReload = tabValue(`ticketpool-retry:${session.pathname}`);
  const [began = 0, reloadedAt = 0] = lastReload.read()?.split(' ').map(Number) ?? [];
  const since = Date.now() - reloadedAt < SAME_WAIT_MS ? began : Date.now();
  const waiting = new AbortController();
  const giveUp = setTimeout(
    () => {
      waiting.abort();
      onGiveUp();
    },
    since + GIVE_UP_MS - Date.now(),
  );

  async function reloadOnceAnswered(): Promise<void> {
    if (!(await untilAnswered(session, since, waiting.signal))) return;
    lastReload.write(`${since} ${Date.now()}`);
    // The app has just answered, so the gateway should wait for this page however long it takes.
    document.cookie = `ticketpool.wait=1; Max-Age=5; Path=${session.pathname}; ${cookieAttributes(embeddable)}`;
    window.location.reload();
  }

  holdTicket(session, waiting.signal);
  if (repeatable) void reloadOnceAnswered();
  return () => {
    clearTimeout(giveUp);
    waiting.abort();
  };
}
