/** Wires one replica together: caches, controller, gateway, admin port and peer port. */
import { setMaxListeners } from 'node:events';
import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { systemClock, type Clock } from '../async/clock.js';
import { serveAdmin } from '../admin/admin-server.js';
import { ZONE_DATA } from '../api/time-zones.js';
import { Metrics } from '../admin/metrics.js';
import type { Leader } from '../controller/leader.js';
import { ObjectCaches } from '../controller/state/object-caches.js';
import { recordNamespaces } from '../controller/state/watched-namespaces-lease.js';
import { PoolRegistry } from '../controller/state/pool-registry.js';
import type { ReplicaContext } from '../controller/state/replica-context.js';
import { SessionRegistry } from '../controller/state/session-registry.js';
import { SidecarNotifier } from '../controller/state/sidecar-notifier.js';
import { explainUnsyncedPools } from '../controller/state/unreadable-namespace-status.js';
import { Gateway } from '../gateway/gateway.js';
import type { ResumableSockets } from '../gateway/resume/resumable-sockets.js';
import type { TrustedProxies } from '../gateway/request/trusted-proxies.js';
import { pause } from '../async/pause.js';
import { Election } from '../kube/election.js';
import { ApiError, hasStatus, isRefusal, type ObjectStore } from '../kube/store.js';
import { aborted } from '../async/aborted.js';
import { within } from '../async/within.js';
import { messageOf, type Logger } from '../log/logger.js';
import type { HostOwnership } from '../pool/routing/host-ownership.js';
import type { SocketRelay } from '../pool/socket-relay.js';
import type { Route } from '../pool/routing/route.js';
import { ReplicaTicketService } from '../replicas/replica-ticket-service.js';
import { isFrozen } from '../replicas/frozen-replica-probe.js';
import { hostAndPort, newIdentity } from '../replicas/replica-identity.js';
import { bindPeerPort, PeerServer } from '../replicas/peer-server.js';
import { ReplicaRole } from '../replicas/replica-role.js';
import { SharedKey } from '../replicas/shared-key.js';
import { Failure, PortTaken } from './failure.js';

const START_RETRY_MS = 2000;
/** A starting replica waits this long to find a leader or become one. Then it turns ready without one. */
const FIRST_LINK_MS = 2000;
const SHUTDOWN_STEP_MS = 2000;

export interface OperatorOptions {
  readonly store: ObjectStore;
  /** Whose pools to serve. Unset: all namespaces. */
  readonly namespace?: string;
  /** Where the Leases and the shared key live. */
  readonly homeNamespace: string;
  /** Unset: all interfaces. */
  readonly host?: string;
  readonly adminPort: number;
  /** Ports that the gateway listens on even while no pool is served there. */
  readonly ports?: readonly number[];
  /** @default 'shared' */
  readonly hostOwnership?: HostOwnership;
  /** The host whose `/` lists the pools of all hosts. */
  readonly directoryHost?: string;
  /** Unset: no peer port, so no other replica. `host` is how the others reach this one. */
  readonly peer?: { readonly host: string; readonly port: number };
  /** Unset: Pods get no sidecar. */
  readonly sidecarImage?: string;
  readonly trustedProxies: TrustedProxies;
  readonly log: Logger;
  readonly clock?: Clock;
  /** Checks the installation before any other call to the API server. It is repeated while that is unreachable. */
  readonly check?: () => Promise<void>;
  /** Returns these routes, and further ones for the gateway to serve. */
  readonly addAliases?: (routes: readonly Route[]) => Route[];
  /** Called once for each address at which a pool starts to be served. */
  readonly onServing?: (route: Route) => void;
}

export interface Operator {
  /** Hands over, turns unready, and resolves when its last connection has ended. */
  drain(): Promise<void>;
  /** Resolves when `signal` has fired and everything is closed. */
  readonly stopped: Promise<void>;
}

const portOf = (server: Server): number => (server.address() as AddressInfo).port;

function cannotListen(flag: string, port: number): (error: unknown) => never {
  return (error) => {
    throw new PortTaken(
      `Cannot listen on port ${port}: ${messageOf(error)}. Choose another with ${flag}, or check --host.`,
    );
  };
}

/** Repeats `step` while the API server is unreachable. Any other error ends the start, since a person must fix it. */
async function retryWhileUnreachable(
  step: () => Promise<void>,
  log: Logger,
  signal: AbortSignal,
): Promise<void> {
  while (!signal.aborted) {
    try {
      return await step();
    } catch (error) {
      if (error instanceof Failure) throw error;
      if (!(error instanceof ApiError) || isRefusal(error) || hasStatus(error, 401)) {
        throw new Failure(`Cannot start: ${messageOf(error)}`);
      }
      log.warn({ error: messageOf(error) }, 'The API server does not answer; trying again');
      await pause(START_RETRY_MS, signal);
    }
  }
}

function connectGateway(
  { registry, log }: ReplicaContext,
  service: ReplicaTicketService,
  metrics: Metrics,
  options: OperatorOptions,
  replica: { readonly ready: () => boolean; readonly relay: SocketRelay | undefined },
): Gateway {
  const listening = new Set<number>();
  let announced = new Set<string>();
  const announce = (): void => {
    const served = registry.routes.filter((route) => route.current && listening.has(route.address.port));
    const idOf = (route: Route): string => JSON.stringify([route.pool.key, route.address]);
    for (const route of served) if (!announced.has(idOf(route))) options.onServing?.(route);
    announced = new Set(served.map(idOf));
  };
  const gateway = new Gateway({
    service,
    log,
    host: options.host,
    ports: options.ports,
    directoryHost: options.directoryHost,
    ...replica,
    trustedProxies: options.trustedProxies,
    onListener: (port, error) => {
      if (error && !registry.portErrors.has(port))
        log.error({ port, error: error.message }, 'Cannot listen; trying again');
      if (error) listening.delete(port);
      else listening.add(port);
      registry.noteListener(port, error);
      announce();
    },
    onUpstreamError: (key) => {
      const pool = registry.pools.get(key);
      if (pool) metrics.upstreamFailed(pool);
    },
    onWaitedTooLong: (key) => {
      const pool = registry.pools.get(key);
      if (pool) metrics.refused(pool, 'WaitedTooLong');
    },
  });
  const apply = (): void => {
    const ports = new Set([...(options.ports ?? []), ...registry.routes.map((route) => route.address.port)]);
    for (const port of listening) if (!ports.has(port)) listening.delete(port);
    gateway.setRoutes(options.addAliases?.(registry.routes) ?? registry.routes);
    announce();
  };
  registry.on('routing', apply);
  apply();
  return gateway;
}

/** Resolves once the replica is ready, or `signal` has fired. */
export async function startOperator(options: OperatorOptions, signal: AbortSignal): Promise<Operator> {
  const {
    store,
    homeNamespace,
    hostOwnership = 'shared',
    host,
    adminPort,
    peer,
    log,
    clock = systemClock,
  } = options;
  const running = new AbortController();
  setMaxListeners(0, running.signal);
  const watching = new AbortController();
  let watches = Promise.resolve();
  const metrics = new Metrics();
  const sharedKey = new SharedKey(store, homeNamespace, log);
  const caches = new ObjectCaches(store, options.namespace, log);
  const sidecars = new SidecarNotifier(caches, log);
  const sessions = new SessionRegistry(caches, clock, ({ pool, pod, uid }) =>
    sidecars.ticketEnded(pool, pod, uid),
  );
  const registry = new PoolRegistry(caches, sessions, {
    hostOwnership,
    homeNamespace,
    directoryHost: options.directoryHost,
  });
  const context: ReplicaContext = {
    store,
    caches,
    sessions,
    registry,
    sidecars,
    sidecarImage: options.sidecarImage,
    metrics,
    log,
    clock,
    listedPorts: options.ports,
    key: () => sharedKey.value,
  };
  const peerServer =
    peer && (await bindPeerPort(host, peer.port).catch(cannotListen('--peer-port', peer.port)));
  const peerPort = peerServer && portOf(peerServer);
  const identity = newIdentity(hostAndPort(peer?.host ?? 'localhost', peerPort ?? 0));
  const election = new Election(store, homeNamespace, identity, log, isFrozen, clock);
  const others = (): readonly string[] => election.members.others;
  const ownLeader = (): Leader | undefined => role.ownLeader;
  const onResume: ResumableSockets['link'] = (request, head, resume) =>
    gateway ? gateway.resumable.link(request, head, resume) : request.socket.destroy();
  const peers =
    peerServer && new PeerServer(peerServer, { key: context.key, identity, others }, ownLeader, onResume);
  const service = new ReplicaTicketService(context, election.sharedClock);
  const role = new ReplicaRole(context, election, service, peers);
  const tasks: Promise<void>[] = [];
  let unready: string | undefined = 'starting';
  let joined = false;
  let admin: Server | undefined;
  let gateway: Gateway | undefined;

  const stop = async (): Promise<void> => {
    unready = 'stopping';
    if (joined) await within(SHUTDOWN_STEP_MS, role.resign());
    await gateway?.close();
    running.abort();
    await within(SHUTDOWN_STEP_MS, Promise.all(tasks));
    if (joined)
      await within(SHUTDOWN_STEP_MS, election.members.leave()).catch((error: unknown) =>
        log.warn({ error: messageOf(error) }, "Cannot delete this replica's Lease; it will run out"),
      );
    // Only now: closing hundreds of watches takes a while, and the next leader's queues wait for this replica to leave.
    watching.abort();
    await within(SHUTDOWN_STEP_MS, watches);
    peers?.close();
    admin?.close().closeAllConnections();
  };

  try {
    const sources = {
      unready: () => unready,
      pools: () => service.report(),
      metrics: () => metrics.render([...registry.pools.values()], role.ownLeader?.report(), log.bugCount()),
    };
    admin = await serveAdmin(sources, host, adminPort).catch(cannotListen('--admin-port', adminPort));
    const join = async (): Promise<void> => {
      await options.check?.();
      await sharedKey.load();
      // The leader must know of this replica before it serves anyone, or it could end a ticket in use here.
      await election.members.renew(clock.monotonic());
      joined = true;
    };
    await retryWhileUnreachable(join, log, signal);
    watches = caches.run(watching.signal);
    tasks.push(sharedKey.keepCurrent(clock, running.signal), service.run(running.signal));
    await Promise.race([caches.synced(), aborted(signal)]);
    if (!signal.aborted) {
      const leads = (): boolean => role.ownLeader !== undefined;
      tasks.push(
        election.run(running.signal),
        role.run(running.signal),
        recordNamespaces(context, leads, running.signal),
        explainUnsyncedPools(context, leads, running.signal),
      );
      await within(FIRST_LINK_MS, Promise.race([service.whenLinked(), aborted(signal)]));
      gateway = connectGateway(context, service, metrics, options, {
        ready: () => unready === undefined,
        relay: peers?.relay,
      });
      unready = undefined;
      log.info({ adminPort: portOf(admin), peerPort, zoneData: ZONE_DATA }, 'Ready');
    }
  } catch (error) {
    await stop();
    throw error;
  }

  const drain = async (): Promise<void> => {
    unready = 'draining';
    if (joined) await within(SHUTDOWN_STEP_MS, role.resign());
    await gateway?.drain();
  };
  return { drain, stopped: aborted(signal).then(stop) };
}
