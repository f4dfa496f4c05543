import assert from 'node:assert/strict';
import type { Metadata, TicketPoolObject } from '../../src/api/objects.js';
import type { TicketPoolSpec, TicketPoolStatus } from '../../src/api/types.generated.js';
import { Events, TicketPools } from '../../src/kube/store.js';
import type { PoolReport } from '../../src/pool/metrics-interface.js';
import { eventually } from './eventually.js';
import type { Visitor, VisitorOptions } from './visitor.js';
import type { World } from './world.js';

/** Long enough for several Pods to start on a busy machine. */
const PATIENCE_MS = 45_000;

/** A TicketPool, as its owner and its visitors deal with it. */
export class PoolHandle {
  readonly metadata: Metadata;
  private spec: TicketPoolSpec;

  constructor(
    private readonly world: World,
    pool: TicketPoolObject,
  ) {
    this.metadata = pool.metadata;
    this.spec = pool.spec as TicketPoolSpec;
  }

  get port(): number {
    return this.spec.port ?? 9001;
  }

  /** Its address by the latest spec. Subdomain mode needs a name, and browsers resolve those under localhost. */
  get entry(): string {
    const { appName = this.metadata.name, routing = {} } = this.spec;
    const host = routing.domain ?? (routing.mode === 'Subdomain' ? 'pool.localhost' : '127.0.0.1');
    return `http://${host}:${this.port}${routing.basePath ?? `/${appName}/`}`;
  }

  /**
   * Waits for a status of the latest generation that has these values, or passes this test. The stored status lags
   * by up to a second and may date from before the test's last step, so the operator's live one must fit as well.
   */
  until(
    wanted: TicketPoolStatus | ((status: TicketPoolStatus) => boolean),
    timeoutMs = PATIENCE_MS,
  ): Promise<TicketPoolStatus> {
    const isFunction = typeof wanted === 'function';
    const fits = (status: TicketPoolStatus) =>
      isFunction ? wanted(status) : Object.entries(wanted).every(([name, value]) => status[name] === value);
    const told = (found: unknown) =>
      `Wanted ${isFunction ? String(wanted) : JSON.stringify(wanted)}, found ${JSON.stringify(found)}`;
    return eventually(async () => {
      const { metadata, status } = (await this.get()) ?? {};
      assert.ok(status && status.observedGeneration === metadata?.generation && fits(status), told(status));
      const live = await this.liveStatus();
      assert.ok(!live || fits(live), told({ live }));
      return status;
    }, timeoutMs);
  }

  /** From whichever replica answers first, since one may be frozen. Undefined while none runs. */
  private async liveStatus(): Promise<TicketPoolStatus | undefined> {
    const running = this.world.replicas.filter((replica) => replica.run);
    if (running.length === 0) return undefined;
    const reports = await Promise.any(running.map(async (one) => (await one.admin('/pools')).json()));
    const { namespace, name } = this.metadata;
    return (reports as PoolReport[]).find((one) => one.namespace === namespace && one.name === name)?.status;
  }

  /** Waits for a condition, and returns its message. */
  async condition(
    type: string,
    status: 'True' | 'False',
    reason: string,
    timeoutMs = PATIENCE_MS,
  ): Promise<string> {
    return eventually(async () => {
      const found = (await this.until({}, 0)).conditions?.find((condition) => condition.type === type);
      assert.deepEqual({ type, status: found?.status, reason: found?.reason }, { type, status, reason });
      return found!.message;
    }, timeoutMs);
  }

  /** Waits for an Event about the pool. */
  event(reason: string): Promise<{ type: string; message: string }> {
    return eventually(async () => {
      const { items } = await this.world.store.list(Events, { namespace: this.metadata.namespace });
      const own = (items as any[]).filter(({ involvedObject }) => involvedObject.uid === this.metadata.uid);
      const found = own.find((event) => event.reason === reason);
      assert.ok(found, `No Event ${reason} among: ${own.map((event) => event.reason).join(', ')}`);
      return found;
    }, PATIENCE_MS);
  }

  get(): Promise<TicketPoolObject | undefined> {
    return this.world.store.get(TicketPools, this.metadata);
  }

  /** Merges into the spec, and waits until the operator has seen it. */
  async edit(spec: object): Promise<void> {
    this.spec = (await this.world.store.patch(TicketPools, this.metadata, { spec })).spec as TicketPoolSpec;
    await this.until({});
  }

  delete(): Promise<void> {
    return this.world.store.delete(TicketPools, this.metadata);
  }

  visitor(options?: VisitorOptions): Visitor {
    return this.world.visitor(this.entry, options);
  }

  /** So many visitors with tickets, who came one after the other. */
  async seat(count: number, options?: VisitorOptions): Promise<Visitor[]> {
    const visitors = Array.from({ length: count }, () => this.visitor(options));
    for (const visitor of visitors) await visitor.enter();
    return visitors;
  }

  /** The same, and each has opened the app: a ticket that is never used ends after 30 s. */
  async hold(count: number, options?: VisitorOptions): Promise<Visitor[]> {
    const visitors = await this.seat(count, options);
    for (const visitor of visitors) await visitor.visit();
    return visitors;
  }

  /** So many visitors with places, in order. They have asked once, and do not poll or watch yet. */
  async queue(count: number, options?: VisitorOptions): Promise<Visitor[]> {
    const visitors = Array.from({ length: count }, () => this.visitor(options));
    for (const visitor of visitors) {
      const reply = await visitor.ask();
      assert.equal(reply.status, 202, reply.text);
    }
    return visitors;
  }
}
