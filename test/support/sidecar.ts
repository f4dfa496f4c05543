import { once } from 'node:events';
import type { WebSocket } from 'ws';
import { ResumableClient } from './resumable-client.js';
import { echo, type Visitor } from './visitor.js';

/** For a pool whose Deployment has `replicas: 0`. */
export const WITH_SIDECAR = {
  spareTickets: 1,
  maxScaledPods: 1,
  session: { reconnectSeconds: 300, sidecar: true },
};

/** Opens a socket as the session script does. Each of its links goes where `visitor.via` then says. */
export async function openResumable(visitor: Visitor) {
  const socket = new ResumableClient(visitor.url!, 'ws', (url, protocols) => visitor.open(url, protocols));
  const [[hello]] = await Promise.all([once(socket.link, 'message'), once(socket, 'open')]);
  const says = (text: string) => echo(socket as unknown as WebSocket, text);
  return { socket, says, id: JSON.parse(String(hello)).id as string };
}
