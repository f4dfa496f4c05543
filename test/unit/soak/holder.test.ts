import { EventEmitter } from 'node:events';
import { expect, test } from '@jest/globals';
import { Holder } from '../../soak/holder.js';
import { Random } from '../../soak/random.js';
import { Tally } from '../../soak/tally.js';

test("a ticket on a crashed Pod's new process is not taken for lost with the Pod", async () => {
  const tally = new Tally();
  const crashOverAt = Date.now() - 1000;
  const stage = {
    tally,
    doomed: new Map([['app-1', crashOverAt]]),
    balancer: { wasOut: () => true, mayHaveCut: () => true },
  };
  let sockets = 0;
  const visitor = {
    url: 'http://gateway/app/app-1/0123/',
    get: () => Promise.resolve({ status: 200, json: { pod: 'app-1', pid: 2 } }),
    // The first socket goes with its replica, and the second echoes.
    connect() {
      const event = ++sockets === 1 ? 'close' : 'message';
      const socket = new EventEmitter();
      return Promise.resolve(
        Object.assign(socket, { send: (text) => socket.emit(event, text), terminate() {} }),
      );
    },
    close() {},
  };
  const holder = new Holder(stage as any, visitor as any, crashOverAt - 500, new Random(1));
  await holder.live({ name: 'visitor', uses: 'socket', leaves: 'by vanishing', isDone: () => true });
  expect(tally).toMatchObject({ lostWithReplica: 1, lostWithPod: 0, lost: [] });
});
