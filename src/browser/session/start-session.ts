/** Joins the parts of the session script. */
import type { ScriptSettings } from '../../pool/script-protocol/keepalive.js';
import { RESUME_PATH } from '../../pool/script-protocol/resume.js';
import { keepDownloadsInFrame } from './frame-downloads.js';
import { NoticeBox } from './notice-box.js';
import { PageSession } from './page-session.js';
import { State, type Network, type ResumingSocket } from './resuming-socket.js';
import { watchInput } from './watch-input.js';
import { observeWebSocket, wrapWebSocket } from './wrap-websocket.js';

/** Holds the session's address in each window that runs the script, in every release. */
const STARTED = Symbol.for('ticketpool.session');
/** Holds the window's PageSession. A frame may run a later release than its page, so raise the number if that class changes. */
const SHARED = Symbol.for('ticketpool.page-session.1');

/** Whether the script runs in that window for this session. A window of another origin throws. */
function runsIn(other: Window, address: string): boolean {
  try {
    return Reflect.get(other, STARTED) === address;
  } catch {
    return false;
  }
}

/** The nearest window around this one that runs the script for this session. */
function outerWindow(address: string): Window | undefined {
  for (let inner: Window = window; inner.parent !== inner; inner = inner.parent) {
    if (runsIn(inner.parent, address)) return inner.parent;
  }
  return undefined;
}

function networkOf(session: PageSession, wsAddress: string): Network {
  const Native = WebSocket;
  const own = new Set<ResumingSocket>();
  // The page outlives its frames, and must not wait for the sockets of one that is gone.
  if (parent !== window) addEventListener('pagehide', () => own.forEach((socket) => session.forget(socket)));
  return {
    resumeUrl: wsAddress + RESUME_PATH,
    dial: (url, protocols) => new Native(url, protocols),
    beforeRetry: () => session.beforeRetry(),
    onDropped: (socket) => session.noteDropped(socket),
    onSettled: (socket) => {
      if (socket.readyState === State.CLOSED) own.delete(socket);
      else own.add(socket);
      session.noteSettled(socket);
    },
  };
}

/** `address` is the session's, with its last slash. */
export function startSession(settings: ScriptSettings, address: string): void {
  if (runsIn(window, address)) return;
  const outer = outerWindow(address);
  const shared = outer && (Reflect.get(outer, SHARED) as PageSession | undefined);
  // In Cookie mode a frame may have a new ticket while the page around it still shows the end of the last.
  const session =
    shared && !shared.ended
      ? shared
      : new PageSession(settings, address, outer ? undefined : new NoticeBox(settings));
  Reflect.set(window, STARTED, address);
  Reflect.set(window, SHARED, session);

  const wsAddress = address.replace(/^http/, 'ws');
  const watch = (socket: EventTarget): void => session.watch(socket);
  if (settings.resume) wrapWebSocket(wsAddress, networkOf(session, wsAddress), watch);
  else observeWebSocket(wsAddress, watch);
  watchInput(window, () => session.noteInput());
  keepDownloadsInFrame(address);
}
