/**
 * `_ticket/keepalive.js`: holds the ticket while the page is open, and does nothing else. A socket that was open for a
 * while is replaced without a timer, because a background tab may run timers only once a minute.
 */
import { LinkClose } from '../../pool/script-protocol/resume.js';

const script = (document.currentScript as HTMLScriptElement).src;
const address = new URL('keepalive', script).href;
/** Holds the ticket while no socket opens. */
let stream: EventSource | undefined;

function connect(): void {
  const started = Date.now();
  const socket = new WebSocket(address.replace(/^http/, 'ws'));
  socket.onopen = () => stream?.close();
  socket.onerror = () => {
    if (!stream || stream.readyState === EventSource.CLOSED) stream = new EventSource(address);
  };
  socket.onclose = async ({ code }) => {
    if (code === LinkClose.ticketEnded) return;
    if (Date.now() - started > 5000) return connect();
    const answer = await fetch(script, { method: 'HEAD', cache: 'no-store' }).catch(() => undefined);
    if (answer?.status !== 403) setTimeout(connect, 1000 + Math.random() * 2000);
  };
}

connect();
