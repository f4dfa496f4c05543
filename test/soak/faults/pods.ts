import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { Annotation } from '../../../src/api/names.js';
import type { Pod } from '../../../src/api/objects.js';
import { Pods } from '../../../src/kube/store.js';
import { loseNode } from '../../support/dead-node.js';
import { eventually } from '../../support/eventually.js';
import type { Random } from '../random.js';
import { isReady, restartsOf } from '../pod-readings.js';
import { PATIENCE_MS, SPEC, type Stage } from '../stage.js';
import type { KnownTicket } from '../tally.js';
import { conditionNames, occupiedPod, uidsOn, withNoRoomForPods, type Fault } from './fault.js';

/** Longer than the fifth promise allows a dead Pod to take up room. */
const TERMINATING_MS = 40_000;

/** Shorter than a holder waits for an answer. */
const HUNG_MS = 6000;

/** Gives the app an order, past the gateway. An app that crashes may exit before its answer is out. */
const order = ({ metadata }: Pod, what: string) =>
  fetch(`http://127.0.0.1:${metadata.annotations![Annotation.port]}/do/${what}`).catch(() => undefined);

/** Ends the app of an occupied Pod, and waits until its tickets have gone. */
async function doom(stage: Stage, random: Random, end: (pod: Pod) => Promise<unknown>): Promise<string> {
  const pod = await occupiedPod(stage, random);
  const { name } = pod.metadata;
  await stage.dooming(name, async () => {
    await end(pod);
    await eventually(async () => {
      const now = await stage.world.store.get(Pods, pod.metadata);
      if (!now) return;
      assert.ok(restartsOf(now) > restartsOf(pod) && isReady(now), `${name} has not recovered`);
      assert.ok(!uidsOn(now).some((uid) => uidsOn(pod).includes(uid)), `${name} has kept its tickets`);
    }, PATIENCE_MS);
  });
  return name;
}

/** The Pod hangs in Terminating. Its holders must be told while it still does, and its room must be used. */
async function evictFromDeadNode({ world, tally }: Stage, { metadata }: Pod): Promise<void> {
  const { name } = metadata;
  await loseNode(world, name);
  await world.deletePod(name, 2);
  await sleep(TERMINATING_MS);
  await eventually(() => {
    const untold = tally.tickets.filter(({ pod, ended, idleSince }) => pod === name && !ended && !idleSince);
    assert.equal(untold.length, 0, `Holders on ${name} are not told that it is lost`);
  }, PATIENCE_MS / 4);
  assert.ok(await world.store.get(Pods, metadata), `${name} did not hang`);
  await world.deletePod(name, 0);
}

/** The precondition makes the answer one about the Pod as we saw it, occupied or empty. */
async function evict({ world }: Stage, pod: Pod): Promise<'refused' | 'evicted' | 'changed meanwhile'> {
  const { namespace, name, resourceVersion } = pod.metadata;
  const input = JSON.stringify({
    apiVersion: 'policy/v1',
    kind: 'Eviction',
    metadata: { namespace, name },
    deleteOptions: { preconditions: { resourceVersion } },
  });
  const path = `/api/v1/namespaces/${namespace}/pods/${name}/eviction`;
  try {
    await world.plane.kubectl(['create', '--raw', path, '-f', '-'], { input });
  } catch (error) {
    const reason = /\((TooManyRequests|Conflict|NotFound)\)/.exec((error as Error).message)?.[1];
    if (!reason) throw error;
    return reason === 'TooManyRequests' ? 'refused' : 'changed meanwhile';
  }
  assert.equal(uidsOn(pod).length, 0, `The occupied Pod ${name} was evicted`);
  return 'evicted';
}

/** A visitor blocks its app and leaves. Slots that were on offer may still be claimed, but the vacated one must stay empty. */
async function hangAndLeave({ world, pool, tally, balancer }: Stage): Promise<string> {
  const visitor = await pool.visitor({ via: () => balancer.pick() }).enter(2 * PATIENCE_MS);
  const { pod: name } = await visitor.visit();
  const ticket: KnownTicket = { pod: name };
  tally.tickets.push(ticket);
  const read = () => world.store.get(Pods, { namespace: world.namespace, name });
  const pod = (await read())!;
  await order(pod, 'hang');
  const held = uidsOn(await read());
  await visitor.leave();
  ticket.ended = true;
  await sleep(HUNG_MS);
  const seated = uidsOn(await read()).filter((uid) => !held.includes(uid)).length;
  await order(pod, 'recover');
  assert.ok(
    seated <= SPEC.ticketsPerPod - held.length,
    `${seated} visitors were sent to the hung Pod ${name}`,
  );
  return name;
}

export const POD_FAULTS: Fault[] = [
  { name: 'pod-hangs', seconds: 12, strike: (stage) => stage.unsettling(() => hangAndLeave(stage)) },
  {
    name: 'node-drained',
    seconds: 5,
    strike: (stage) =>
      stage.unsettling(async () => {
        const answers = await Promise.all((await stage.world.pods()).map((pod) => evict(stage, pod)));
        return [...new Set(answers)]
          .map((answer) => `${answers.filter((each) => each === answer).length} ${answer}`)
          .join(', ');
      }),
  },
  {
    name: 'pod-crashed',
    seconds: 6,
    strike: (stage, random) => doom(stage, random, (pod) => order(pod, 'crash')),
  },
  {
    name: 'pod-deleted',
    seconds: 5,
    strike: (stage, random) => doom(stage, random, ({ metadata }) => stage.world.deletePod(metadata.name)),
  },
  {
    name: 'node-died',
    seconds: 45,
    strike: (stage, random) => doom(stage, random, (pod) => evictFromDeadNode(stage, pod)),
  },
  {
    // Its holders must stay.
    name: 'pod-flaps',
    seconds: 10,
    strike: (stage, random) =>
      stage.unsettling(async () => {
        const pod = await occupiedPod(stage, random);
        const { name } = pod.metadata;
        for (const ready of [false, true, false, true, false, true]) {
          await order(pod, ready ? 'ready' : 'unready');
          // Once its holders have left, the operator may remove it.
          const shows = (now?: Pod) => !now || isReady(now) === ready;
          await eventually(
            () => assert.ok(shows(stage.pods.get(name)), `${name} does not flap`),
            PATIENCE_MS,
          );
        }
        return name;
      }),
  },
  {
    name: 'quota-reached',
    seconds: 8,
    strike: (stage) =>
      withNoRoomForPods(stage, stage.world.namespace, async () => {
        // So that the pool wants a Pod, however full or empty it is.
        await stage.pool.edit({ spareTickets: 100, maxScaledPods: 2 * SPEC.maxScaledPods });
        await conditionNames(stage.pool, 'PodCreateFailed');
        await stage.pool.edit(SPEC);
      }),
  },
];
