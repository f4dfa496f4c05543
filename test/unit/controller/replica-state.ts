import { afterEach } from '@jest/globals';
import { MAX_MIB } from '../../../src/controller/state/namespace-caches.js';
import { ObjectCaches } from '../../../src/controller/state/object-caches.js';
import { PoolRegistry } from '../../../src/controller/state/pool-registry.js';
import { SessionRegistry } from '../../../src/controller/state/session-registry.js';
import { TicketPools, type ObjectStore } from '../../../src/kube/store.js';
import { createLogger } from '../../../src/log/logger.js';
import type { HostOwnership } from '../../../src/pool/routing/host-ownership.js';

const stops: (() => Promise<void>)[] = [];
afterEach(() => Promise.all(stops.splice(0).map((stop) => stop())));

/** The caches and registries of a replica that serves all namespaces, from the namespace `home`. */
export function replicaState(store: ObjectStore, hostOwnership: HostOwnership = 'shared', maxMiB = MAX_MIB) {
  const caches = new ObjectCaches(store, undefined, createLogger('silent'), maxMiB);
  const registry = new PoolRegistry(caches, new SessionRegistry(caches), {
    hostOwnership,
    homeNamespace: 'home',
  });
  const stop = new AbortController();
  const running = caches.run(stop.signal);
  stops.push(() => (stop.abort(), running));
  return { caches, registry };
}

export const addPool = (store: ObjectStore, namespace: string, name = 'app', spec: object = {}) =>
  store.create(TicketPools, { metadata: { namespace, name }, spec: { deploymentRef: { name }, ...spec } });
