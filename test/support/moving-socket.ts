import { once } from 'node:events';
import { WebSocket } from 'ws';
import { ResumableClient } from './resumable-client.js';
import type { Visitor } from './visitor.js';

/** Opens a resumable socket through a replica. `moveTo` drops its link, and sends the next ones to another. */
export async function openMovingSocket(visitor: Visitor, { host: via } = { host: '127.0.0.1' }) {
  const dialled: string[] = [];
  const socket = new ResumableClient(visitor.url!, 'ws', (url, protocols) => {
    dialled.push(via);
    const headers = { host: url.host, cookie: visitor.jar.header(new URL(visitor.url!)) };
    return new WebSocket(`ws://${via}:${url.port}${url.pathname}${url.search}`, protocols, { headers });
  });
  await once(socket, 'open');
  const moveTo = ({ host }) => {
    via = host;
    socket.link.terminate();
  };
  const says = async (text: string) => {
    socket.send(text);
    return String((await once(socket, 'message'))[0]);
  };
  return { socket, moveTo, says, dialled };
}
