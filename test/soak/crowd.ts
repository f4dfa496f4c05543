import { pause } from '../../src/async/pause.js';
import { messageOf } from '../../src/log/logger.js';
import { Holder } from './holder.js';
import { passOf, tryEndedTicket, tryWrongCookie, type Pass } from './intruder.js';
import { runPrograms } from './programs.js';
import { queueUp } from './queueing.js';
import type { Random } from './random.js';
import type { Stage } from './stage.js';

/** A rush overfills the pool's 15 slots, and a lull lets Pods go. */
export const RUSH = { visitors: 26, ms: 70_000 };
const LULL = { visitors: 5, ms: 30_000 };

/** Visitors who come, queue, stay and go. */
export class Crowd {
  private readonly passes = new Set<Pass>();
  private readonly afterwards: Promise<void>[] = [];

  constructor(
    private readonly stage: Stage,
    private readonly closing: AbortSignal,
  ) {}

  /** After `closing` nobody new comes. Resolves once all who queue have had their turn, and all have left. */
  async run(random: Random): Promise<void> {
    const lanes = Array.from({ length: RUSH.visitors }, (_, lane) => this.lane(lane, random.fork(lane)));
    await Promise.all([
      ...lanes,
      // Programs have no session script, so no sidecar can keep their sockets.
      ...(this.stage.hasSidecars ? [] : [runPrograms(this.stage, this.closing, random.fork('programs'))]),
      this.intrude(random.fork('intruder')),
      this.stayWithTenant(random.fork('tenant')),
    ]);
    await Promise.all(this.afterwards);
  }

  /** One visitor after the other. */
  private async lane(lane: number, random: Random): Promise<void> {
    const { tally } = this.stage;
    for (let count = 1; ;) {
      await pause(random.between(0, 3000), this.closing);
      if (this.closing.aborted) return;
      const isLull = (Date.now() - tally.startedAt) % (RUSH.ms + LULL.ms) > RUSH.ms;
      if (isLull && lane >= LULL.visitors) continue;
      const name = `visitor ${lane}.${count++}`;
      await this.visit(name, random.fork(name)).catch((error) =>
        tally.fail('problems', `${name} ${messageOf(error)}`),
      );
    }
  }

  private async visit(name: string, random: Random): Promise<void> {
    const { pool, balancer, tally } = this.stage;
    const by = random.pick(['socket', 'polling'] as const);
    const leavesAt = random.chance(0.04) ? Date.now() + random.between(1000, 8000) : Infinity;
    const uses = random.pick(['requests', 'socket', 'quiet socket', 'resumable socket'] as const);
    const leaves = random.chance(0.75) ? 'by DELETE' : 'by vanishing';
    // The long stays outlast the idle timeout, and whole faults.
    const stayMs = random.chance(0.15) ? random.between(15_000, 60_000) : random.between(1000, 6000);

    const visitor = pool.visitor({ via: balancer.pick });
    const askedAt = await queueUp(visitor, { name, by, leavesAt }, tally, random);
    if (askedAt === undefined) return;
    const endsAt = Date.now() + stayMs;
    const isDone = () => this.closing.aborted || Date.now() >= endsAt;
    const pass = passOf(visitor);
    this.passes.add(pass);
    const served = await new Holder(this.stage, visitor, askedAt, random).live({
      name,
      uses,
      leaves,
      isDone,
    });
    this.passes.delete(pass);
    // Only the answer 204 to a DELETE clears the cookie of a session that was served.
    if (served && passOf(visitor).cookie === '') this.afterwards.push(tryEndedTicket(this.stage, pass));
  }

  /** One session in the other namespace's pool lasts the whole run. */
  private async stayWithTenant(random: Random): Promise<void> {
    const { tenant, balancer } = this.stage;
    const visitor = await tenant.visitor({ via: balancer.pick }).enter();
    await new Holder(this.stage, visitor, Date.now(), random).live({
      name: "the tenant's visitor",
      uses: 'requests',
      leaves: 'by DELETE',
      isDone: () => this.closing.aborted,
    });
  }

  private async intrude(random: Random): Promise<void> {
    for (; !this.closing.aborted; await pause(500, this.closing)) {
      const [victim, other] = random.shuffled([...this.passes]);
      if (other) await tryWrongCookie(this.stage, victim, other, random);
    }
  }
}
