import { setTimeout as sleep } from 'node:timers/promises';
import { Label } from '../../src/api/names.js';
import { Budgets, Pods } from '../../src/kube/store.js';
import { ledgerOf } from '../../src/pool/ledger/format.js';
import { footprintOf, type Footprint } from './footprint.js';
import { PATIENCE_MS, SPEC, type Stage } from './stage.js';

/** An offer to a visitor who has vanished stands for 30 s, and a dead replica holds up expiry for as long. */
const SETTLE_MS = 30_000 + PATIENCE_MS;
/** Twice what the watches and a few calls at once need. */
const MAX_API_SOCKETS = 20;

type Count = [what: string, found: number | undefined, wanted: number];

async function inCluster({ world, pool, programs }: Stage): Promise<Count[]> {
  const [object, pods, budgets] = await Promise.all([pool.get(), world.list(Pods), world.list(Budgets)]);
  const ofPrograms = (await programs.get())?.status;
  const spare = Math.ceil(SPEC.spareTickets / SPEC.ticketsPerPod);
  return [
    ['Pods', pods.length, spare],
    ['tickets on Pods', pods.flatMap((pod) => ledgerOf(pod)?.tickets ?? []).length, 0],
    ['Pods marked as occupied', pods.filter(({ metadata }) => metadata.labels?.[Label.occupied]).length, 0],
    ['free tickets', object?.status?.freeTickets, spare * SPEC.ticketsPerPod],
    ['active tickets', object?.status?.activeTickets, 0],
    ['visitors waiting', object?.status?.waiting, 0],
    ['free tickets for programs', ofPrograms?.freeTickets, 1],
    ['programs waiting', ofPrograms?.waiting, 0],
    ['finalizers', object?.metadata.finalizers?.length ?? 0, 0],
    ['PodDisruptionBudgets', budgets.length, 0],
  ];
}

function inReplicas({ world, proxy }: Stage, atStart: readonly Footprint[]): Count[] {
  const sockets = world.replicas.map((replica) => footprintOf(replica, proxy.url)?.sockets);
  const peerEnds = sockets.reduce((sum, each) => sum + (each?.peer ?? 0), 0);
  return [
    ['ends of links between replicas', peerEnds, 2 * (sockets.length - 1)],
    ...world.replicas.flatMap(({ host }, index): Count[] => {
      const { traffic, listening, api = 0 } = sockets[index] ?? {};
      return [
        [`sockets of visitors and to Pods on ${host}`, traffic, 0],
        [`listeners on ${host}`, listening, atStart[index].sockets.listening],
        [`sockets to the API server on ${host}`, api, Math.min(api, MAX_API_SOCKETS)],
      ];
    }),
  ];
}

/** Waits for the deserted pool to be as it was at the start, and resolves with all in which it is not. */
export async function leftovers(stage: Stage, atStart: readonly Footprint[]): Promise<string[]> {
  for (const deadline = Date.now() + SETTLE_MS; ; await sleep(500)) {
    const left = [...(await inCluster(stage)), ...inReplicas(stage, atStart)]
      .filter(([, found, wanted]) => found !== wanted)
      .map(([what, found, wanted]) => `${what}: ${found}, and not ${wanted}`);
    if (left.length === 0 || Date.now() > deadline) return left;
  }
}
