import type { ReplicaApi } from '../controller/allocation/peer-protocol.js';
import type { ReplicaContext } from '../controller/state/replica-context.js';
import { exactReasonOf } from '../pool/tickets/end-reasons.js';
import type { PlaceCache } from './place-cache.js';

/** How this replica answers the leader's calls. */
export function replicaApiOf({ sessions, registry, clock }: ReplicaContext, places: PlaceCache): ReplicaApi {
  return {
    tell: (batch) => {
      const now = clock.now();
      for (const news of batch) places.tell(news, now);
      return Promise.resolve();
    },
    usage: ({ uids, pools, seal }) => {
      const now = clock.monotonic();
      const reports = uids.map((uid, index) => {
        const session = sessions.get(uid, pools?.[index]);
        if (session && seal) sessions.seal(session);
        return session?.usage(registry.pools.get(session.pool)?.spec.session, now) ?? null;
      });
      return Promise.resolve(reports);
    },
    unseal: (uids, pools) => {
      uids.forEach((uid, index) => sessions.unseal(uid, pools?.[index]));
      return Promise.resolve();
    },
    close: (endings) => {
      for (const ending of endings) sessions.close(ending.uid, ending.pool, exactReasonOf(ending));
      return Promise.resolve();
    },
    deadlinesChanged: (tickets) => {
      for (const { uid, pool } of tickets) sessions.get(uid, pool)?.deadlineChanged();
      return Promise.resolve();
    },
    keepLapses: (lapses) => Promise.resolve(places.keepLapses(lapses, clock.now())),
  };
}
