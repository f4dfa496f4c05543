import type { Socket } from 'node:net';
import { RESUME_SUBPROTOCOL } from '../../pool/script-protocol/resume.js';
import type { Timing } from '../limits-and-timeouts.js';

/**
 * Joins a visitor's connection to the replica that holds its socket, byte for byte. That replica judges whether the
 * visitor is there, counts the ticket's use, and closes the socket when the ticket ends.
 */
export function splice(client: Socket, holder: Socket, accept: string, timing: Timing): void {
  const cut = (): void => {
    client.destroy();
    holder.destroy();
  };
  const cutSoon = (): void => void setTimeout(cut, timing.linger).unref();
  client.write(
    'HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n' +
      `Sec-WebSocket-Accept: ${accept}\r\nSec-WebSocket-Protocol: ${RESUME_SUBPROTOCOL}\r\n\r\n`,
  );
  client.on('close', () => {
    holder.destroySoon();
    cutSoon();
  });
  holder.on('close', () => {
    client.destroySoon();
    cutSoon();
  });
  // Heartbeats pass all the time, so this fires only if the holder and the visitor have both vanished.
  holder.setNoDelay(true).setTimeout(timing.beat + timing.pong, cut);
  client.pipe(holder).pipe(client);
}
