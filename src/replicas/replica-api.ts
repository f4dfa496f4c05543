import { answerCall, type ReplicaApi } from '../controller/allocation/peer-protocol.js';
import type { ReplicaContext } from '../controller/state/replica-context.js';
import { exactReasonOf } from '../pool/tickets/end-reasons.js';
import type { PlaceCache } from './place-cache.js';

/** How this replica answers the leader's calls. */
export function replicaApiOf(
  { sessions, sidecars, registry, clock, log }: ReplicaContext,
  places: PlaceCache,
): ReplicaApi {
  const onBug = (error: unknown): void => log.bug(error, {});
  const call =
    <A extends unknown[], R>(handle: (...given: A) => R | Promise<R>) =>
    (...given: A): Promise<R> =>
      answerCall(() => handle(...given), onBug);
  return {
    tell: call((batch) => {
      const now = clock.now();
      for (const news of batch) places.tell(news, now);
    }),
    usage: call(({ uids, pools, seal }) => {
      const now = clock.monotonic();
      return uids.map((uid, index) => {
        const session = sessions.get(uid, pools?.[index]);
        if (session && seal) sessions.seal(session);
        return session?.usage(registry.pools.get(session.pool)?.spec.session, now) ?? null;
      });
    }),
    unseal: call((uids, pools) => {
      uids.forEach((uid, index) => sessions.unseal(uid, pools?.[index]));
    }),
    close: call(async (endings) => {
      for (const ending of endings) sessions.close(ending.uid, ending.pool, exactReasonOf(ending));
      await Promise.all(endings.map(({ pool, uid }) => sidecars.whenTold(pool, uid)));
    }),
    deadlinesChanged: call((tickets) => {
      for (const { uid, pool } of tickets) sessions.get(uid, pool)?.deadlineChanged();
    }),
    replaceSockets: call((sockets) => {
      for (const { uid, pool, name, attempt } of sockets) {
        const session = sessions.get(uid, pool);
        if (attempt === undefined) session?.onKeepaliveReplaced?.(name);
        else session?.onLinkReplaced?.(name, attempt);
      }
    }),
    keepLapses: call((lapses) => places.keepLapses(lapses, clock.now())),
  };
}
