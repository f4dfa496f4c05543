/**
 * Judges the fifth promise: a pool that has room seats whoever waits, or its status says why within 30 seconds.
 * Room is worked out from what the kubelet says of each Pod and from the tickets that the visitors know they have.
 * Nothing that the operator says of its slots goes in.
 */

/** The promise, and the time that a status takes to be written and to reach the run. */
const LIMIT_MS = 30_000 + 3000;

/** A Pod of the app that is neither finished nor being deleted. */
export interface ModelPod {
  readonly name: string;
  readonly isScaled: boolean;
  readonly isReady: boolean;
  /** Of its template. A later template has a higher one, unless it does not work. */
  readonly version: number;
  /** The tickets on it that may still be alive. */
  readonly held: number;
  /** The tickets that visitors have ever got on it. */
  readonly granted: number;
}

export interface Moment {
  readonly at: number;
  readonly pods: readonly ModelPod[];
  readonly someoneWaits: boolean;
  /** Slots that may be set aside, on any Pod, for visitors who have walked away or never got their answer. */
  readonly unclaimed: number;
  /** Whether the status names any problem. */
  readonly statusNamesProblem: boolean;
  /** Whether the status or the waiting room says that tickets cannot be written. */
  readonly cannotWrite: boolean;
}

export class RoomJudge {
  readonly violations: string[] = [];
  /** For how long somebody waited. With none of that, nothing was judged. */
  judgedMs = 0;
  private lastAt?: number;
  private unusedSince = new Map<string, number>();

  constructor(private readonly spec: { readonly ticketsPerPod: number; readonly maxScaledPods: number }) {}

  see(moment: Moment): void {
    const { at, someoneWaits, cannotWrite } = moment;
    if (someoneWaits) this.judgedMs += at - (this.lastAt ?? at);
    this.lastAt = at;
    const rooms = someoneWaits && !cannotWrite ? this.unexplainedRoom(moment) : [];
    this.unusedSince = new Map(rooms.map((room) => [room, this.unusedSince.get(room) ?? at]));
    for (const [room, since] of this.unusedSince) {
      if (at - since <= LIMIT_MS) continue;
      this.violations.push(`Visitors waited for over 30 s, with no word why, beside ${room}`);
      this.unusedSince.set(room, Infinity);
    }
  }

  /** Each description changes when the room is used, which starts its time afresh. */
  private unexplainedRoom({ pods, unclaimed, statusNamesProblem }: Moment): string[] {
    const { ticketsPerPod, maxScaledPods } = this.spec;
    const newest = Math.max(...pods.filter((pod) => pod.isReady).map((pod) => pod.version));
    // An outdated Pod may drain while a newer one is ready.
    const free = pods.filter((pod) => pod.held + unclaimed < ticketsPerPod && pod.version >= newest);
    const describe = ({ name, isReady, granted }: ModelPod) =>
      `the ${isReady ? 'ready' : 'unready'} Pod ${name}, after its ticket number ${granted}`;
    // A problem with other Pods is no reason to leave a ready one unused.
    if (statusNamesProblem) return free.filter((pod) => pod.isReady).map(describe);
    const scaled = pods.filter((pod) => pod.isScaled).map((pod) => pod.name);
    const underCap =
      scaled.length < maxScaledPods ? [`room for a Pod more than [${scaled.sort().join()}]`] : [];
    return [...free.map(describe), ...underCap];
  }
}
