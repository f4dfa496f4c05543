/** Joins the parts of the session script. */
import { KEEPALIVE_PATH, type ScriptSettings } from '../../pool/script-protocol/keepalive.js';
import { RESUME_PATH } from '../../pool/script-protocol/resume.js';
import { GatewayProbe } from './gateway-probe.js';
import { NoticeBox } from './notice-box.js';
import { Notices } from './notices.js';
import { State, type Network, type ResumingSocket } from './resuming-socket.js';
import { TicketHold } from './ticket-hold.js';
import { wrapWebSocket } from './wrap-websocket.js';

const STARTED = Symbol.for('ticketpool.session');

/** Whether the script runs in that window for this session. A window of another origin throws. */
function runsIn(other: Window, address: string): boolean {
  try {
    return Reflect.get(other, STARTED) === address;
  } catch {
    return false;
  }
}

/** `address` is the session's, with its last slash. */
export function startSession(settings: ScriptSettings, address: string): void {
  if (runsIn(window, address)) return;
  // A page and its frames share a ticket, and one notice is enough.
  const box = runsIn(parent, address) ? undefined : new NoticeBox(settings);
  Reflect.set(window, STARTED, address);

  const Native = WebSocket;
  const wsAddress = address.replace(/^http/, 'ws');
  const notices = new Notices(settings, address, box);
  const sockets = new Set<ResumingSocket>();
  const onEnded = (reason: string): void => {
    hold.stop();
    notices.end(reason);
    for (const socket of sockets) socket.finish();
  };
  const probe = new GatewayProbe(`${address}_ticket`, onEnded);
  const hold = new TicketHold(wsAddress + KEEPALIVE_PATH, {
    dial: (url) => new Native(url),
    beforeRetry: () => probe.beforeRetry(),
    onConnected: (connected) => notices.setConnected(hold, connected),
    onWarning: (warning) => notices.warn(warning),
    onEnded,
  });
  const network: Network = {
    resumeUrl: wsAddress + RESUME_PATH,
    dial: (url, protocols) => new Native(url, protocols),
    beforeRetry: async () => void (await probe.beforeRetry()),
    onDropped: (socket) => notices.setConnected(socket, false),
    onSettled: (socket) => {
      const open = socket.readyState !== State.CLOSED;
      if (open) sockets.add(socket);
      else sockets.delete(socket);
      if (open) notices.setConnected(socket, true);
      else notices.giveUpOn(socket);
    },
  };
  if (settings.resume) wrapWebSocket(wsAddress, network);
  addEventListener('online', () => {
    probe.hurry();
    for (const connection of [hold, ...sockets]) connection.relink();
  });
  hold.connect();
}
