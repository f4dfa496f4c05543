/** How long each sort of call to the API server may take, and which other calls it can wait behind. */
import { CallLimiter } from './call-limiter.js';
import { Leases, type Kind } from './store.js';
import type { Limits } from './transport.js';

/** For reads, for writes and for writes that expire, each. Leases and watches come on top. */
export const MAX_SOCKETS = 32;

export interface Timeouts {
  /** For a read of one object, any call on a Lease, and a write that expires. */
  readonly callMs: number;
  /** For each page. */
  readonly listMs: number;
  /** For other writes. An admission webhook may take 30 s, and the API server gives up after 34. */
  readonly writeMs: number;
  /** The server ends a watch after this long, and up to half as long again. */
  readonly watchSeconds: number;
}

export const TIMEOUTS: Timeouts = { callMs: 5000, listMs: 15_000, writeMs: 40_000, watchSeconds: 10 };

type Call = 'get' | 'list' | 'write' | 'expiring write';

export function callLimits({ callMs, listMs, writeMs }: Timeouts): (kind: Kind, call: Call) => Limits {
  const limiter = (): CallLimiter => new CallLimiter(MAX_SOCKETS, callMs / 2);
  const reads = limiter();
  const limits: Record<Call, Limits> = {
    get: { timeoutMs: callMs, limiter: reads },
    list: { timeoutMs: listMs, limiter: reads },
    write: { timeoutMs: writeMs, limiter: limiter() },
    'expiring write': { timeoutMs: callMs, limiter: limiter(), countsWaits: true },
  };
  // A leader whose renewal waited behind a burst of other calls would lose the lead.
  return (kind, call) => (kind.kind === Leases.kind ? { timeoutMs: callMs } : limits[call]);
}
