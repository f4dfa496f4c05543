import { once } from 'node:events';
import { expect } from '@jest/globals';
import { WebSocket } from 'ws';
import { eventually } from '../support/eventually.js';
import { buildRelease } from '../support/released.js';
import { ResumableClient } from '../support/resumable-client.js';
import { scenario } from '../support/scenario.js';
import { echo, type Visitor } from '../support/visitor.js';

const SPEC = { ticketsPerPod: 2, session: { reconnectSeconds: 60 } };

/** Opens a socket through the first replica. `moveTo` drops its link, and sends the next ones to another. */
async function open(visitor: Visitor) {
  let via = '127.0.0.1';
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

scenario(
  'a socket resumes through another replica, and closes when its ticket ends or its replica dies',
  async (world) => {
    const [first, second] = world.replicas;
    const pool = await world.serve(SPEC);
    const [leaving, staying] = [await pool.visitor().enter(), await pool.visitor().enter()];
    const sockets = [await open(leaving), await open(staying)];
    for (const { moveTo, says } of sockets) {
      moveTo(second);
      expect(await says('relayed')).toBe('relayed');
    }
    const closes = sockets.map(({ socket }) => once(socket, 'close'));
    await leaving.leave();
    expect(await closes[0]).toEqual([1006, '']);

    await first.stop('SIGKILL');
    const killedAt = Date.now();
    expect(await closes[1]).toEqual([1006, '']);
    expect(Date.now() - killedAt).toBeLessThan(30_000);
    staying.via = () => second.host;
    expect(await echo(await staying.connect(), 'still mine')).toBe('still mine');
  },
  { replicas: 2 },
);

scenario(
  'a resume that meets a released replica is tried again, and never reaches the app',
  async (world) => {
    const released = await world.addReplica({ command: (await buildRelease()).command });
    const { moveTo, says, dialled } = await open(await (await world.serve(SPEC)).visitor().enter());
    moveTo(released);
    const answer = says('meanwhile');
    await eventually(() =>
      expect(dialled.filter((host) => host === released.host).length).toBeGreaterThan(2),
    );
    moveTo(world.operator);
    expect(await answer).toBe('meanwhile');
  },
  { timeoutMs: 300_000 },
);
