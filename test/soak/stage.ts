import { GROUP, PLURAL } from '../../src/api/names.js';
import type { Pod } from '../../src/api/objects.js';
import type { TicketPoolStatus } from '../../src/api/types.generated.js';
import { Informer } from '../../src/kube/informer.js';
import { Deployments, Pods, TicketPools } from '../../src/kube/store.js';
import { createLogger } from '../../src/log/logger.js';
import { ledgerOf } from '../../src/pool/ledger/format.js';
import type { ControlPlane } from '../control-plane/control-plane.js';
import type { FaultProxy } from '../control-plane/fault-proxy.js';
import { deployment } from '../support/builders.js';
import type { PoolHandle } from '../support/pool-handle.js';
import type { ResumableClient } from '../support/resumable-client.js';
import type { World } from '../support/world.js';
import { Balancer } from './balancer.js';
import type { Span } from './order-judge.js';
import type { Random } from './random.js';
import { isReady } from './pod-readings.js';
import { RoomJudge } from './room-judge.js';
import { Tally } from './tally.js';

export const IDLE_MS = 10_000;
export const RECONNECT_MS = 25_000;
export const DRAIN_MS = 6000;
/** For all that takes seconds on a quiet machine. Speed is not what a soak run judges. */
export const PATIENCE_MS = 60_000;
export const SPEC = {
  ticketsPerPod: 3,
  spareTickets: 2,
  maxScaledPods: 5,
  cooldownSeconds: 2,
  routing: { domain: 'soak.test' },
  session: { idleTimeoutSeconds: IDLE_MS / 1000, reconnectSeconds: RECONNECT_MS / 1000 },
};
/** The time that the operator is given to hear of a change, and to hand over the queue. */
const AFTERMATH_MS = 3000;
/** A link between replicas may be down for this long before the next one is logged. */
const LINK_GAP_MS = 8000;
/** For this long the leader waits to hear from a dead replica, and ends no ticket as idle. */
const DEAD_REPLICA_MS = 30_000;

/** The cluster and the pool under test, and what the run has done to them. */
export class Stage {
  readonly tally = new Tally();
  readonly roomJudge = new RoomJudge(SPEC);
  readonly balancer: Balancer;
  /** The app's Pods by name, and the pool's status, as `follow` last saw them. */
  readonly pods = new Map<string, Pod>();
  status?: TicketPoolStatus;
  /** The open ones, whose links the run may cut. They cannot connect again before `offlineUntil`. */
  readonly resumableSockets = new Set<ResumableClient>();
  offlineUntil = 0;
  readonly faultSpans: Span[] = [];
  expiryDelayedUntil = 0;
  podsEnded = 0;
  /** By name, the Pods that the run crashed or deleted, and until when a new ticket on them shares their fate. */
  readonly doomed = new Map<string, number>();
  /** The ids of the places for which a ticket was stored. */
  readonly placesUsed = new Set<string>();
  /** The VERSION of the app's last template that works. */
  version = 1;
  private readonly unsettled: Span[] = [];

  constructor(
    readonly world: World,
    readonly proxy: FaultProxy,
    readonly pool: PoolHandle,
    /** A pool of another namespace, on the same port. */
    readonly tenant: PoolHandle,
    /** A pool in Connection mode with one slot, in a third namespace. */
    readonly programs: PoolHandle,
    random: Random,
    /** The pool has `session.sidecar`, and its visitors open every socket as the session script does. */
    readonly hasSidecars: boolean,
  ) {
    this.balancer = new Balancer(world.replicas, random);
  }

  async follow(signal: AbortSignal): Promise<void> {
    const { store, namespace } = this.world;
    const log = createLogger('error', 'readable');
    const pods = new Informer(store, Pods, { namespace, labels: { app: 'app' } }, log);
    const pools = new Informer(store, TicketPools, { namespace }, log);
    pods.onChange((next, previous) => {
      if (!next) return void this.pods.delete(previous!.metadata.name);
      this.pods.set(next.metadata.name, next);
      for (const { place } of ledgerOf(next)?.tickets ?? []) this.placesUsed.add(place!);
      // A slow machine can fail a probe, which takes the Pod's offers back.
      if (previous && isReady(previous) && !isReady(next) && !next.metadata.deletionTimestamp)
        this.unsettled.push({ from: Date.now() - AFTERMATH_MS, until: Date.now() + AFTERMATH_MS });
    });
    pools.onChange((next) => {
      if (next?.metadata.uid === this.pool.metadata.uid) this.status = next.status;
    });
    await Promise.all([pods.run(signal), pools.run(signal)]);
  }

  /** Runs any fault, and notes its time. */
  async during<T>(delaysExpiry: boolean, fault: () => Promise<T>): Promise<T> {
    const span = { from: Date.now(), until: Infinity };
    this.faultSpans.push(span);
    if (delaysExpiry) this.expiryDelayedUntil = Infinity;
    const result = await fault();
    span.until = Date.now() + AFTERMATH_MS;
    if (delaysExpiry) this.expiryDelayedUntil = Date.now() + DEAD_REPLICA_MS;
    return result;
  }

  /** Runs a fault that ends the app of this Pod, and with it the sessions there. */
  async dooming(pod: string, body: () => Promise<void>): Promise<void> {
    this.podsEnded++;
    this.doomed.set(pod, Infinity);
    await this.unsettling(body);
    this.doomed.set(pod, Date.now());
  }

  /** Runs a fault during which the operator may rightly take offers back, or miss who is present. */
  async unsettling<T>(body: () => Promise<T>): Promise<T> {
    const from = Date.now();
    try {
      return await body();
    } finally {
      this.unsettled.push({ from, until: Date.now() + AFTERMATH_MS });
    }
  }

  /** Those of the faults, and each change of leader or link, planned or not. */
  unsettledSpans(): Span[] {
    const changes = this.world.replicas
      .flatMap(({ log }) => log.match(/^\{.*"msg":"(Leading|Following)".*\}$/gm) ?? [])
      .map((line) => new Date(JSON.parse(line).time).getTime())
      .filter((time) => time > this.tally.startedAt);
    return [
      ...this.unsettled,
      ...changes.map((time) => ({ from: time - LINK_GAP_MS, until: time + AFTERMATH_MS })),
    ];
  }
}

/** Without its CEL rules the CRD lets an invalid pool in, as an older release's CRD would. */
export async function loosenCrd(plane: ControlPlane): Promise<void> {
  const path = '/spec/versions/0/schema/openAPIV3Schema/properties/spec/x-kubernetes-validations';
  const patch = JSON.stringify([{ op: 'remove', path }]);
  await plane.kubectl(['patch', 'crd', `${PLURAL}.${GROUP}`, '--type=json', '--patch', patch]);
}

export async function setStage(
  world: World,
  proxy: FaultProxy,
  random: Random,
  sidecar = false,
): Promise<Stage> {
  await world.create(deployment({ name: 'neighbour', replicas: 0 }));
  const pool = await world.serve(
    { ...SPEC, session: { ...SPEC.session, sidecar } },
    { replicas: 0, env: { VERSION: '1' } },
  );
  await pool.until({ freeTickets: SPEC.ticketsPerPod }, PATIENCE_MS);
  async function inOwnNamespace(name: string, mode: 'Path' | 'Connection'): Promise<PoolHandle> {
    const namespace = await world.plane.createNamespace();
    await world.store.create(Deployments, { ...deployment({ name }), metadata: { namespace, name } });
    const spec = { port: pool.port, routing: { mode, domain: `${name}.test` }, session: SPEC.session };
    const other = await world.addPool(spec, name, namespace);
    await other.until({ freeTickets: 1 }, PATIENCE_MS);
    return other;
  }
  const [tenant, programs] = await Promise.all([
    inOwnNamespace('tenant', 'Path'),
    inOwnNamespace('programs', 'Connection'),
  ]);
  return new Stage(world, proxy, pool, tenant, programs, random, sidecar);
}
