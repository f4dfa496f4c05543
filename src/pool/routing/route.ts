/** A pool at one of its addresses, as the gateway serves it. */
import type { DefaultedSpec } from '../../api/types.generated.js';
import type { PoolSettings } from '../pool-settings.js';
import type { Address } from './address.js';

export interface ServedPool {
  /** `namespace/name`. */
  readonly key: string;
  readonly appName: string;
  readonly title: string;
  readonly message?: string;
  /** In lower case. */
  readonly identityHeader?: string;
  /** The sections of the spec that say who is let in, and what they are sent. */
  readonly spec: Pick<
    DefaultedSpec,
    'backend' | 'identity' | 'listing' | 'queue' | 'session' | 'waitingRoom'
  >;
}

export interface Route {
  readonly pool: ServedPool;
  readonly address: Address;
  /** False for an address that the pool has left, and that only its live tickets still use. */
  readonly current: boolean;
  /**
   * The pool has no right to this address, but has tickets that name it. The route counts only for a request whose
   * address and cookie name one of those tickets. For every other request it does not exist.
   */
  readonly holdersOnly?: boolean;
  /** A second name for another route, below `localhost`. Only visitors who came by a name of this machine are led to it. */
  readonly alias?: boolean;
}

export function servedPoolOf({ key, appName, spec }: PoolSettings): ServedPool {
  const { backend, identity, listing, queue, session, waitingRoom } = spec;
  const { title = appName, message } = waitingRoom;
  const identityHeader = identity.header?.toLowerCase();
  return {
    key,
    appName,
    title,
    message,
    identityHeader,
    spec: { backend, identity, listing, queue, session, waitingRoom },
  };
}
