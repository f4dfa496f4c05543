import type { Logger } from '../log/logger.js';
import type { TicketService } from '../pool/ticket-service.js';
import type { Route, ServedPool } from '../pool/routing/route.js';
import { HEARTBEAT_MS } from '../pool/script-protocol/resume.js';
import type { SocketRelay } from '../pool/socket-relay.js';
import { ConnectionSessions } from './connection-mode/connection-sessions.js';
import { Dispatcher } from './dispatcher.js';
import { Forwarder } from './forward/forwarder.js';
import { TIMING, type Timing } from './limits-and-timeouts.js';
import { PortListener } from './port-listener.js';
import { TicketHolds } from './endpoints/ticket-holds.js';
import { WatchAndKeepaliveSockets } from './endpoints/watch-and-keepalive-sockets.js';
import { ResumableSockets } from './resume/resumable-sockets.js';
import type { TrustedProxies } from './request/trusted-proxies.js';

export interface GatewayOptions {
  readonly service: TicketService;
  /** Undefined for all interfaces. */
  readonly host: string | undefined;
  readonly trustedProxies: TrustedProxies;
  readonly log: Logger;
  /** Reports each attempt to open a port. One that failed is tried again every second. */
  readonly onListener: (port: number, error: Error | undefined) => void;
  readonly onUpstreamError: (pool: string) => void;
  readonly onWaitedTooLong?: (pool: string) => void;
  /** Whether the replica is ready, for `/_ticket/healthz`. One that drains never is. @default always */
  readonly ready?: () => boolean;
  /** Ports that are open even while no pool is served on them, so that a balancer's health check passes. */
  readonly ports?: readonly number[];
  /** The host whose `/` lists the pools of all hosts. */
  readonly directoryHost?: string | undefined;
  /** The way to the other replicas' resumable sockets. Unset where there are none. */
  readonly relay?: SocketRelay | undefined;
  /** @default TIMING */
  readonly timing?: Partial<Timing>;
}

/** The reverse proxy and waiting room of all pools. */
export class Gateway {
  private readonly timing: Timing;
  private readonly forwarder: Forwarder;
  /** It also takes the resumes that other replicas pass on. */
  readonly resumable: ResumableSockets;
  private readonly sockets: WatchAndKeepaliveSockets;
  private readonly connections: ConnectionSessions;
  private readonly dispatcher: Dispatcher;
  private readonly timers: readonly NodeJS.Timeout[];
  private readonly listening = new Map<number, PortListener>();
  /** Includes listeners that have closed their port and are still finishing responses. */
  private readonly listeners = new Set<PortListener>();
  private sessionSpecs = new Map<string, ServedPool['spec']['session']>();
  private draining = false;
  private closed: Promise<void> | undefined;

  constructor(private readonly options: GatewayOptions) {
    this.timing = { ...TIMING, ...options.timing };
    const { service } = options;
    const heartbeatMs = Math.min(HEARTBEAT_MS, this.timing.beat);
    this.resumable = new ResumableSockets({
      service,
      relay: options.relay,
      log: options.log,
      timing: this.timing,
      heartbeatMs,
      keepRunning: () => this.forwarder.hold(),
      holdMs: ({ pool }) => (this.sessionSpecs.get(pool)?.reconnectSeconds ?? 0) * 1000,
    });
    const parts = { ...options, timing: this.timing, resumable: this.resumable };
    this.forwarder = new Forwarder(parts);
    const holds = new TicketHolds({
      service,
      heartbeatMs,
      limitsOf: ({ pool }) => this.sessionSpecs.get(pool),
    });
    this.sockets = new WatchAndKeepaliveSockets(service, holds, this.timing);
    this.connections = new ConnectionSessions({ ...options, forwarder: this.forwarder });
    const { forwarder, connections, sockets } = this;
    const ready = (): boolean => !this.draining && (options.ready?.() ?? true);
    this.dispatcher = new Dispatcher({ ...parts, forwarder, connections, sockets, ready });
    this.timers = [
      setInterval(() => {
        forwarder.beat();
        sockets.beat();
      }, this.timing.beat).unref(),
      setInterval(() => {
        this.resumable.beat();
        holds.beat();
      }, heartbeatMs).unref(),
    ];
  }

  /** Serves exactly these routes from now on, and opens and closes ports to match. */
  setRoutes(routes: readonly Route[]): void {
    if (this.closed) return;
    this.dispatcher.setRoutes(routes);
    this.sessionSpecs = new Map(routes.map(({ pool }) => [pool.key, pool.spec.session]));
    const routed = new Set(routes.map(({ address }) => address.port));
    const ports = new Set([...routed, ...(this.options.ports ?? [])]);
    for (const [port, listener] of this.listening) {
      if (!routed.has(port)) this.sockets.dismiss(port);
      if (ports.has(port)) continue;
      this.listening.delete(port);
      listener.stop();
    }
    for (const port of ports) if (!this.listening.has(port)) this.listen(port);
  }

  /** Keeps serving, but closes idle connections. Resolves once no request and no app's WebSocket is open. */
  drain(): Promise<void> {
    this.draining = true;
    this.sockets.dismiss();
    this.resumable.drain();
    for (const listener of this.listeners) listener.endKeepAlive();
    return this.forwarder.idle();
  }

  /** Cuts every connection. */
  close(): Promise<void> {
    this.closed ??= this.cut();
    return this.closed;
  }

  private async cut(): Promise<void> {
    for (const timer of this.timers) clearInterval(timer);
    this.resumable.close();
    this.connections.close();
    const listeners = [...this.listeners];
    for (const listener of listeners) listener.cut();
    await Promise.all(listeners.map(({ closed }) => closed));
    // The clients' sides go first, so that the end of the Pods' sides is not reported as a failure.
    await this.forwarder.idle();
    await this.forwarder.close();
  }

  private listen(port: number): void {
    const { host, trustedProxies, onListener } = this.options;
    const listener = new PortListener({
      port,
      host,
      trustedProxies,
      timing: this.timing,
      onRequest: this.dispatcher.handle,
      onState: (error) => onListener(port, error),
    });
    if (this.draining) listener.endKeepAlive();
    this.listening.set(port, listener);
    this.listeners.add(listener);
    void listener.closed.then(() => this.listeners.delete(listener));
  }
}
