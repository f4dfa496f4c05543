import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { afterEach, expect, test } from '@jest/globals';
import { WebSocket } from 'ws';
import { bindPeerPort, PeerServer } from '../../../src/replicas/peer-server.js';
import { newIdentity } from '../../../src/replicas/replica-identity.js';

const KEY = randomBytes(32);
const HANDSHAKE_KEY = randomBytes(16).toString('base64');
const servers: PeerServer[] = [];
afterEach(() => servers.splice(0).forEach((server) => server.close()));

/** A replica's peer port, which accepts whatever is relayed to it unless told to keep silent. */
async function replica({ key = KEY, port = 0, silent = false } = {}) {
  const bound = await bindPeerPort('127.0.0.1', port);
  port = (bound.address() as AddressInfo).port;
  const identity = newIdentity(`127.0.0.1:${port}`);
  const others: string[] = [];
  const relayed: string[] = [];
  const context = { key: () => key, identity, others: () => others };
  const server = new PeerServer(
    bound,
    context,
    () => undefined,
    ({ socket }, _head, { id }) => {
      relayed.push(id);
      if (silent) socket.destroy();
      else
        socket.end('HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n\r\n');
    },
  );
  servers.push(server);
  const resume = async (ticket: string, id: string) =>
    (await server.relay.connect(ticket, { id, received: 0, attempt: 1 }, HANDSHAKE_KEY)).state;
  return Object.assign(server, { port, identity, others, relayed, resume });
}

test("an id leads to the replica that made it, for its own ticket alone, and hides that replica's address", async () => {
  const [holder, other, stranger] = [
    await replica(),
    await replica(),
    await replica({ key: randomBytes(32) }),
  ];
  const id = holder.relay.newId('ticket');
  expect(Buffer.from(id, 'base64url').toString('latin1')).not.toContain('127.0.0.1');
  expect(await other.resume('another ticket', id)).toBe('forged');
  for (const forged of ['x', id.slice(0, -4), stranger.relay.newId('ticket')]) {
    expect(await other.resume('ticket', forged)).toBe('forged');
  }
  expect(await other.resume('ticket', id)).toBe('connected');
  expect([holder.relayed, stranger.relayed]).toEqual([[id], []]);
});

test('the peer port takes no resume without the shared key', async () => {
  const holder = await replica();
  const socket = new WebSocket(`ws://127.0.0.1:${holder.port}/v1/resume?id=a&received=0&attempt=1`);
  await expect(once(socket, 'open')).rejects.toThrow('401');
  expect(holder.relayed).toEqual([]);
});

test('a socket is gone with its replica, also when another process has taken the address', async () => {
  const [holder, other] = [await replica(), await replica()];
  other.others.push(holder.identity);
  const id = holder.relay.newId('ticket');
  holder.close();
  expect(await other.resume('ticket', id)).toBe('gone');
  const heir = await replica({ port: holder.port });
  expect([await other.resume('ticket', id), heir.relayed]).toEqual(['gone', []]);
});

test('a replica that does not answer counts as alive for as long as its Lease does', async () => {
  const [holder, other] = [await replica({ silent: true }), await replica()];
  const id = holder.relay.newId('ticket');
  other.others.push(holder.identity);
  expect(await other.resume('ticket', id)).toBe('unreachable');
  other.others.pop();
  expect(await other.resume('ticket', id)).toBe('gone');
});
