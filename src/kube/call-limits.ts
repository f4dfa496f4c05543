/** How long each sort of call to the API server may take, and which other calls it can wait behind. */
import { CallLimiter } from './call-limiter.js';
import { Events, Leases, type Kind } from './store.js';
import type { Limits } from './transport.js';

/** For reads, for writes and for writes that expire, each. Leases, Events, statuses and watches come on top. */
export const MAX_SOCKETS = 32;
/** For Events, and for the statuses of pools. Each answer to a status holds the whole spec, which can be 500 KB. */
const REPORT_SOCKETS = 4;

export interface Timeouts {
  /** For a read of one object, any call on a Lease, and a write that expires. */
  readonly callMs: number;
  /** For each page. */
  readonly listMs: number;
  /** For other writes. An admission webhook may take 30 s, and the API server gives up after 34. */
  readonly writeMs: number;
  /** The least time after which the server ends a watch. */
  readonly watchSeconds: number;
}

export const TIMEOUTS: Timeouts = { callMs: 5000, listMs: 15_000, writeMs: 40_000, watchSeconds: 10 };

/** Each start of a watch takes CPU time, so hundreds of them last longer: about 8 start each second in all. */
const SECONDS_PER_OPEN_WATCH = 0.25;
const MAX_WATCH_SECONDS = 240;

/** How long the next watch is to last. It is chosen by chance, so that watches do not end together. */
export function watchSeconds({ watchSeconds: least }: Timeouts, openWatches: number): number {
  const most = Math.max(1.5 * least, Math.min(openWatches * SECONDS_PER_OPEN_WATCH, MAX_WATCH_SECONDS));
  return Math.round(least + Math.random() * (most - least));
}

type Call = 'get' | 'list' | 'write' | 'expiring write' | 'status write';

export function callLimits({ callMs, listMs, writeMs }: Timeouts): (kind: Kind, call: Call) => Limits {
  const limiter = (sockets = MAX_SOCKETS): CallLimiter => new CallLimiter(sockets, callMs / 2);
  const reads = limiter();
  const limits: Record<Call, Limits> = {
    get: { timeoutMs: callMs, limiter: reads },
    list: { timeoutMs: listMs, limiter: reads },
    write: { timeoutMs: writeMs, limiter: limiter() },
    'expiring write': { timeoutMs: callMs, limiter: limiter(), countsWaits: true },
    'status write': { timeoutMs: writeMs, limiter: limiter(REPORT_SOCKETS) },
  };
  const events = { timeoutMs: writeMs, limiter: limiter(REPORT_SOCKETS) };
  return ({ kind }, call) => {
    // A leader whose renewal waited behind a burst of other calls would lose the lead.
    if (kind === Leases.kind) return { timeoutMs: callMs };
    // When hundreds of windows open together, no ticket's write must wait behind their Events and statuses.
    return kind === Events.kind && call === 'write' ? events : limits[call];
  };
}
