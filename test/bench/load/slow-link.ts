import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Stage } from '../stage.js';

export interface LinkSpeed {
  readonly bitsPerSecond: number;
  readonly roundTripMs: number;
}

/** One direction of the link, which all connections share. */
function direction({ bitsPerSecond, roundTripMs }: LinkSpeed) {
  let freeAt = 0;
  return async (from: Socket, to: Socket) => {
    for await (const chunk of from.iterator({ destroyOnReturn: false })) {
      freeAt = Math.max(freeAt, performance.now()) + (8000 * chunk.length) / bitsPerSecond;
      await sleep(freeAt - performance.now());
      setTimeout(() => to.write(chunk), roundTripMs / 2);
    }
    setTimeout(() => to.end(), roundTripMs / 2);
  };
}

/** Relays to a loopback port as a visitor's line would. Returns the port of its own. */
export async function startSlowLink(stage: Stage, port: number, speed: LinkSpeed): Promise<number> {
  const [up, down] = [direction(speed), direction(speed)];
  const server = createServer({ noDelay: true, allowHalfOpen: true }, (client) => {
    const target = connect({ host: '127.0.0.1', port, noDelay: true, allowHalfOpen: true });
    const cut = () => [client, target].forEach((socket) => socket.destroy());
    for (const socket of [client, target]) socket.on('error', cut);
    Promise.all([up(client, target), down(target, client)]).catch(cut);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  stage.atEnd(() => server.close());
  return (server.address() as AddressInfo).port;
}
