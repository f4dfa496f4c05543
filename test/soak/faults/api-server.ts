import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { isWrite, type ApiRequest, type Fault as Answer } from '../../control-plane/fault-proxy.js';
import { eventually } from '../../support/eventually.js';
import { PATIENCE_MS } from '../stage.js';
import { conditionNames, nextGrant, type Fault } from './fault.js';

const AWAY_MS = 60_000;
const SPOILED_MS = 6000;
/** As long as an admission webhook is given by default. */
const WEBHOOK_MS = 10_000;

const isPodWrite = (request: ApiRequest) => isWrite(request) && request.resource === 'pods';

/** Spoils half of all writes, those to the Leases too. */
function writesGet(name: string, answer: Answer): Fault {
  return {
    name,
    seconds: 7,
    async strike({ proxy }, random) {
      proxy.requests.length = 0;
      const end = proxy.inject(answer, { when: isWrite, chance: 0.5, seed: random.between(0, 1) });
      const hits = () => proxy.requests.filter(({ fault }) => fault).length;
      await sleep(SPOILED_MS);
      await eventually(() => assert.ok(hits() > 0, 'The operator writes nothing'), PATIENCE_MS);
      end();
      return `${hits()} writes`;
    },
  };
}

export const API_SERVER_FAULTS: Fault[] = [
  {
    name: 'api-server-away',
    seconds: 70,
    async strike({ world, tally }) {
      const from = Date.now();
      await world.plane.stopApiServer();
      await sleep(AWAY_MS);
      const readiness = await Promise.all(world.replicas.map((replica) => replica.admin('/readyz')));
      await world.plane.startApiServer();
      assert.ok(
        readiness.every(({ ok }) => ok),
        'A replica turned unready',
      );
      assert.ok(tally.toldOfOutageAt > from, 'No visitor was told why the queue stood still');
    },
  },
  {
    name: 'api-server-cut-off',
    seconds: 7,
    async strike({ proxy }) {
      await proxy.goAway();
      await sleep(SPOILED_MS);
      await proxy.comeBack();
    },
  },
  {
    name: 'watches-410',
    seconds: 3,
    async strike({ proxy }) {
      const { length } = proxy.openWatches;
      proxy.expireWatches();
      await eventually(
        () => assert.ok(proxy.openWatches.length >= length, 'Watches are missing'),
        PATIENCE_MS,
      );
      return `${length} watches`;
    },
  },
  {
    name: 'watches-silent',
    seconds: 20,
    async strike({ proxy }) {
      const { length } = proxy.openWatches;
      proxy.silenceWatches();
      await eventually(
        () => assert.ok(proxy.openWatches.length >= length, 'Watches stay silent'),
        PATIENCE_MS,
      );
      return `${length} watches`;
    },
  },
  {
    name: 'pod-writes-refused',
    seconds: 12,
    strike: (stage) =>
      stage.unsettling(async () => {
        const end = stage.proxy.inject(403, { when: isPodWrite });
        await conditionNames(stage.pool, 'WriteFailed');
        end();
      }),
  },
  {
    name: 'pod-writes-slow',
    seconds: 30,
    strike: (stage) =>
      stage.unsettling(async () => {
        const end = stage.proxy.inject({ delayMs: WEBHOOK_MS }, { when: isPodWrite });
        // From then on, each grant has had to outwait the delay.
        await sleep(WEBHOOK_MS);
        await nextGrant(stage);
        end();
        await sleep(WEBHOOK_MS);
      }),
  },
  writesGet('writes-403', 403),
  writesGet('writes-409', 409),
  writesGet('writes-429', 429),
  writesGet('writes-500', 500),
  writesGet('answers-lost', 'lose-answer'),
];
