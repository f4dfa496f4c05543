import { isDeepStrictEqual } from 'node:util';
import { kubeTime } from '../../api/objects.js';
import type { TicketPoolStatus } from '../../api/types.generated.js';
import { hasStatus, TicketPools } from '../../kube/store.js';
import { scheduleAt, type ScheduleState } from '../../pool/schedule/openings.js';
import { Reason, type Explanation } from '../../pool/status/condition-reasons.js';
import {
  problemsOf,
  statusOf,
  unusedBasePods,
  type FullStatus,
  type StatusInput,
} from '../../pool/status/pool-status.js';
import type { LeaderContext } from '../leading/leadership.js';
import type { PoolState } from '../leading/pool-state.js';
import type { EventRecorder } from './event-recorder.js';

const STATUS_INTERVAL_MS = 1000;

const windowId = (name: string, start: string): string => `${start} ${name}`;

/** Only an Event: the gateway opens the port all the same, and a Service of the user's own may lead there. */
function unlistedPort(port: number, listed: readonly number[] | undefined): Explanation | undefined {
  if (!listed || listed.includes(port)) return undefined;
  const message = `Port ${port} is not among the operator's --ports (${listed.join(', ')}), so its Service may not lead to this pool. Use one of those, or install the operator with this one too.`;
  return { reason: Reason.PortNotListed, message };
}

/** Writes one pool's status, and sends an Event for each problem that appears and each window that opens. */
export class StatusWriter {
  private writtenAt = 0;
  /** What was last written, and what the API server made of it. */
  private last: { readonly sent: FullStatus; readonly stored: unknown } | undefined;
  private announcedProblems: ReadonlySet<string> = new Set();
  private announcedWindows: ReadonlySet<string>;
  private announcedSchedule: ScheduleState | undefined;

  constructor(
    private readonly context: LeaderContext,
    private readonly pool: PoolState,
    private readonly events: EventRecorder,
  ) {
    // The last leader has announced the window that the status shows as open.
    const { window } = this.stored();
    this.announcedWindows = new Set(window?.open ? [windowId(window.name, window.start)] : []);
  }

  /** How long until the status may be written again. */
  get dueInMs(): number {
    return this.writtenAt + STATUS_INTERVAL_MS - this.context.clock.now();
  }

  async write(): Promise<void> {
    const { caches, store } = this.context;
    const { pool } = this;
    const snapshot = pool.snapshot(this.context.clock.now());
    this.announceProblems(snapshot);
    this.announceWindows(snapshot);
    const stored = this.stored();
    const status = statusOf(snapshot, stored);
    // `hosts`, and the fields of a later release, are not ours to compare.
    const fields = Object.keys(status) as (keyof typeof status)[];
    if (fields.every((field) => isDeepStrictEqual(status[field], structuredClone(stored[field])))) return;
    // The CRD of an earlier release drops the fields that it lacks, so sending them again would change nothing.
    if (isDeepStrictEqual(this.last, { sent: status, stored })) return;
    this.writtenAt = snapshot.now;
    // A merge patch leaves a field alone unless it is null.
    const patch = { status: { ...status, window: status.window ?? null } };
    try {
      const answer = await store.patch(TicketPools, pool.settings, patch, 'status');
      caches.pools.absorb(answer);
      this.last = { sent: status, stored: answer.status };
    } catch (error) {
      if (!hasStatus(error, 404)) throw error;
    }
  }

  private stored(): TicketPoolStatus {
    return this.context.caches.pools.named(this.pool.settings)?.status ?? {};
  }

  private announceProblems(snapshot: StatusInput): void {
    const overlaps = this.context.registry.overlapsOf(snapshot.settings.key);
    const unlisted = unlistedPort(snapshot.settings.spec.port, this.context.listedPorts);
    const problems = [...problemsOf(snapshot), unusedBasePods(snapshot), unlisted, ...overlaps].filter(
      (one) => one !== undefined,
    );
    for (const problem of problems)
      if (!this.announcedProblems.has(problem.message)) this.events.warning(snapshot.settings, problem);
    this.announcedProblems = new Set(problems.map((problem) => problem.message));
  }

  private announceWindows({ settings, now }: StatusInput): void {
    const schedule = scheduleAt(settings.spec.schedule, now);
    if (schedule === this.announcedSchedule) return;
    this.announcedSchedule = schedule;
    const open = new Set<string>();
    for (const { window, start, end } of schedule.open) {
      const id = windowId(window.name, kubeTime(start));
      open.add(id);
      if (this.announcedWindows.has(id)) continue;
      const message = `Window ${JSON.stringify(window.name)} wants ${window.tickets} tickets from ${kubeTime(start)} to ${kubeTime(end)}.`;
      this.events.normal(settings, { reason: Reason.WindowOpened, message });
    }
    this.announcedWindows = open;
  }
}
