import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { KIND, Label } from '../../src/api/names.js';
import { controllerOf, type KubeObject, type Pod } from '../../src/api/objects.js';
import type { TicketPoolSpec } from '../../src/api/types.generated.js';
import { Informer } from '../../src/kube/informer.js';
import { Budgets, Pods, TicketPools, type Draft, type Kind, type ObjectStore } from '../../src/kube/store.js';
import { runPods } from '../../src/local/pod-runner.js';
import { createLogger } from '../../src/log/logger.js';
import type { ControlPlane } from '../control-plane/control-plane.js';
import type { Backend } from './backend.js';
import { deployment, ticketPool, type AppOptions } from './builders.js';
import { eventually } from './eventually.js';
import { freePort } from './free-port.js';
import { MovableClock } from './movable-clock.js';
import { PoolHandle } from './pool-handle.js';
import { PromiseChecker } from './promise-checker.js';
import { Replica, type ReplicaOptions } from './replica.js';
import { statusFaults } from './status-checker.js';
import { Visitor, type VisitorOptions } from './visitor.js';

export interface WorldOptions extends ReplicaOptions {
  /** The world gets a namespace on this control plane. Without one, it is in memory. */
  readonly plane?: ControlPlane;
  /** How many operators to start with. @default 1 */
  readonly replicas?: number;
  /** Cluster only: the operator, the Pod runner and the checkers cover every namespace. */
  readonly allNamespaces?: boolean;
  /** Where the Pods' processes start. @default the world's folder */
  readonly podFolder?: string;
}

/** A store, the Pod runner and operators, with checkers that watch throughout. */
export class World {
  readonly replicas: Replica[] = [];
  readonly checker = new PromiseChecker();
  /** The operators' time. */
  readonly clock = new MovableClock();
  /** For the test's own files. It goes with the world. */
  readonly folder = mkdtempSync(join(tmpdir(), 'ticketpool-world-'));
  private readonly visitors: Visitor[] = [];
  private readonly statusFaults: string[] = [];
  private readonly stopping = new AbortController();
  private readonly running: (Promise<void> | undefined)[] = [];
  private backend!: Backend;
  private runnerLog = '';

  constructor(private readonly options: WorldOptions = {}) {}

  get store(): ObjectStore {
    return this.backend.store;
  }

  get namespace(): string {
    return this.backend.namespace;
  }

  get plane(): ControlPlane {
    assert.ok(this.options.plane, 'This world is in memory, and has no control plane');
    return this.options.plane;
  }

  /** The first replica. */
  get operator(): Replica {
    return this.replicas[0];
  }

  async start(): Promise<void> {
    const { plane, replicas = 1, allNamespaces = false, podFolder = this.folder } = this.options;
    const { signal } = this.stopping;
    const log = createLogger('debug', 'readable', { write: (line) => (this.runnerLog += line) });
    // Each backend takes long to load, and a test file needs only one.
    this.backend = plane
      ? await (await import('./cluster-backend.js')).clusterBackend(plane, allNamespaces)
      : (await import('./memory-backend.js')).memoryBackend(log, this.clock);
    const scope = allNamespaces ? {} : { namespace: this.namespace };
    const pods = new Informer(this.store, Pods, scope, log);
    const pools = new Informer(this.store, TicketPools, scope, log);
    pools.onChange((next, previous) => {
      if (!next) return;
      this.checker.seePool(next);
      this.statusFaults.push(...statusFaults(next, previous));
    });
    this.running.push(
      ...[pods.run(signal), pools.run(signal), this.backend.run?.(signal)],
      runPods(this.store, { ...scope, log, folderOf: () => podFolder }, signal),
    );
    await Promise.all([pods.synced, pools.synced]);
    // Only now, since tickets that an earlier world left in another namespace are no grants of this one.
    pods.onChange((next, previous) => this.checker.seePod(next, previous));
    for (let count = 0; count < replicas; count++) await this.addReplica();
  }

  /** Starts one more operator: the first on 127.0.0.1, the next on 127.0.0.2, and so on. */
  async addReplica(options: ReplicaOptions = {}): Promise<Replica> {
    const { adminPort, peerPort } = this.operator ?? {
      adminPort: await freePort(),
      peerPort: await freePort(),
    };
    const replica = new Replica(`127.0.0.${this.replicas.length + 1}`, adminPort, peerPort, (self) =>
      this.backend.launch(self, { ...this.options, ...options }),
    );
    this.replicas.push(replica);
    await replica.start();
    return replica;
  }

  /**
   * In memory, lets so much time pass for the operators at once. On a control plane it does nothing, and the test's
   * next wait takes that long.
   */
  async fastForward(seconds: number): Promise<void> {
    if (!this.options.plane) await this.clock.fastForward(seconds);
  }

  /** Waits until exactly one of these replicas leads. */
  leader(among = this.replicas): Promise<Replica> {
    return eventually(async () => {
      const running = among.filter((replica) => replica.run);
      const leads = await Promise.all(running.map((replica) => replica.metric('ticketpool_leader')));
      const leaders = running.filter((_, index) => leads[index] === 1);
      assert.equal(leaders.length, 1, `${leaders.length} replicas lead`);
      return leaders[0];
    }, 45_000);
  }

  create<T extends KubeObject>(object: Draft & Kind<T>): Promise<T> {
    const { apiVersion, kind, metadata } = object;
    const draft = { ...object, metadata: { namespace: this.namespace, ...metadata } };
    return this.store.create<T>({ apiVersion, kind }, draft);
  }

  patch<T extends KubeObject>(kind: Kind<T>, name: string, patch: object): Promise<T> {
    return this.store.patch(kind, { namespace: this.namespace, name }, patch);
  }

  async list<T extends KubeObject>(kind: Kind<T>): Promise<T[]> {
    return (await this.store.list(kind, { namespace: this.namespace })).items;
  }

  /** The Pods that are not being deleted: all, those that a pool made, or the others. */
  async pods(role?: 'base' | 'scaled'): Promise<Pod[]> {
    const roleOf = (pod: Pod) => (controllerOf(pod)?.kind === KIND ? 'scaled' : 'base');
    return (await this.list(Pods)).filter(
      (pod) => !pod.metadata.deletionTimestamp && (role ?? roleOf(pod)) === roleOf(pod),
    );
  }

  /** Waits until the controller manager's Pod cache has the marks of so many Pods, as the pool's budget shows. */
  async controllersSeeOccupied(count: number): Promise<void> {
    if (!this.options.plane) return;
    // A budget is counted again when one of its Pods changes, but not when a Pod leaves it.
    const touch = { metadata: { annotations: { touched: randomUUID() } } };
    for (const { metadata } of await this.pods())
      if (metadata.labels?.[Label.occupied]) await this.patch(Pods, metadata.name, touch);
    const counts = async () => (await this.list(Budgets)).map((budget) => budget['status']?.currentHealthy);
    await eventually(async () => assert.deepEqual(await counts(), [count]));
  }

  /** Deletes a Pod as a user might, which is no broken promise. */
  deletePod(name: string, gracePeriodSeconds?: number): Promise<void> {
    this.checker.excused.add(name);
    return this.store.delete(Pods, { namespace: this.namespace, name }, { gracePeriodSeconds });
  }

  /** Creates a pool on a free port, and waits for nothing. */
  async addPool(
    spec: Partial<TicketPoolSpec> = {},
    name = 'app',
    namespace = this.namespace,
  ): Promise<PoolHandle> {
    const pool = ticketPool(name, { port: spec.port ?? (await freePort()), ...spec });
    return new PoolHandle(this, await this.create({ ...pool, metadata: { name, namespace } }));
  }

  /** Creates a Deployment of the test app and its pool, and waits until its base and spare Pods are ready. */
  async serve(spec: Partial<TicketPoolSpec> = {}, app: AppOptions = {}): Promise<PoolHandle> {
    await this.create(deployment(app));
    const pool = await this.addPool(spec, app.name);
    await pool.until((status) => status.state === 'Ready' && status.readyPods! >= (app.replicas ?? 1));
    return pool;
  }

  /** A visitor whose sockets close with the world. */
  visitor(entry: string, options?: VisitorOptions): Visitor {
    const visitor = new Visitor(entry, options);
    this.visitors.push(visitor);
    return visitor;
  }

  /** All that must never happen in any test, and did. */
  faults(): string[] {
    const secrets = this.visitors.flatMap(({ jar }) =>
      [...jar.valuesSeen].flatMap((value) => value.match(/[\w-]{43}/g) ?? []),
    );
    return [
      ...this.checker.broken(),
      ...this.statusFaults,
      ...this.replicas.flatMap(({ host, crashed, log }) => [
        ...(crashed ? [`The operator on ${host} ended by itself`] : []),
        ...(log.match(/.*"msg":"Internal error".*/g) ?? []),
        ...(secrets.some((secret) => log.includes(secret))
          ? [`The operator on ${host} logged a ticket's secret`]
          : []),
      ]),
    ];
  }

  /** The last lines of each log. */
  logs(lines = 60): string {
    const tail = (title: string, log: string) => [`--- ${title}`, ...log.trimEnd().split('\n').slice(-lines)];
    return [
      ...this.replicas.flatMap(({ host, log }) => tail(`operator on ${host}`, log)),
      ...tail('Pod runner', this.runnerLog),
    ].join('\n');
  }

  async stop(): Promise<void> {
    for (const visitor of this.visitors) visitor.close();
    await Promise.all(this.replicas.map((replica) => replica.stop('SIGKILL')));
    this.stopping.abort();
    await Promise.all(this.running.filter((part) => part !== undefined));
    rmSync(this.folder, { recursive: true, force: true });
  }
}

/** Runs `body` in a new world, and fails with the logs if it does, or if the world saw a fault. */
export async function withWorld<T>(options: WorldOptions, body: (world: World) => Promise<T>): Promise<T> {
  const world = new World(options);
  try {
    await world.start();
    const result = await body(world);
    assert.deepEqual(world.faults(), []);
    return result;
  } catch (cause) {
    const { message, stack = message } = cause as Error;
    const failure = new Error([message, ...world.faults(), world.logs()].join('\n\n'));
    failure.stack = `${failure.message}\n${stack.slice(stack.search(/^ +at /m))}`;
    throw failure;
  } finally {
    await world.stop();
  }
}
