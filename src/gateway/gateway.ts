import type { Logger } from '../log/logger.js';
import type { TicketService } from '../pool/ticket-service.js';
import type { Route } from '../pool/routing/route.js';
import { Dispatcher } from './dispatcher.js';
import { Forwarder } from './forward/forwarder.js';
import { TIMING, type Timing } from './limits-and-timeouts.js';
import { Listener } from './port-listener.js';
import { GatewaySockets } from './endpoints/watch-and-keepalive-sockets.js';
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
  /** Whether the replica is ready, for `/_ticket/healthz`. One that drains never is. @default always */
  readonly ready?: () => boolean;
  /** Ports that are open even while no pool is served on them, so that a balancer's health check passes. */
  readonly ports?: readonly number[];
  /** @default TIMING */
  readonly timing?: Partial<Timing>;
}

/** The reverse proxy and waiting room of all pools. */
export class Gateway {
  private readonly options: GatewayOptions;
  private readonly timing: Timing;
  private readonly forwarder: Forwarder;
  private readonly sockets: GatewaySockets;
  private readonly dispatcher: Dispatcher;
  private readonly heartbeat: NodeJS.Timeout;
  private readonly listening = new Map<number, Listener>();
  /** Includes listeners that have closed their port and are still finishing responses. */
  private readonly listeners = new Set<Listener>();
  private draining = false;
  private closed: Promise<void> | undefined;

  constructor(options: GatewayOptions) {
    const timing = { ...TIMING, ...options.timing };
    const forwarder = new Forwarder({ ...options, timing });
    const sockets = new GatewaySockets(options.service, timing);
    this.options = options;
    this.timing = timing;
    this.forwarder = forwarder;
    this.sockets = sockets;
    const ready = (): boolean => !this.draining && (options.ready?.() ?? true);
    const parts = { ...options, timing, forwarder, sockets, ready };
    this.dispatcher = new Dispatcher(parts);
    this.heartbeat = setInterval(() => {
      forwarder.beat();
      sockets.beat();
    }, timing.beat).unref();
  }

  /** Serves exactly these routes from now on, and opens and closes ports to match. */
  setRoutes(routes: readonly Route[]): void {
    if (this.closed) return;
    this.dispatcher.setRoutes(routes);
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
    for (const listener of this.listeners) listener.endKeepAlive();
    return this.forwarder.idle();
  }

  /** Cuts every connection. */
  close(): Promise<void> {
    this.closed ??= this.cut();
    return this.closed;
  }

  private async cut(): Promise<void> {
    clearInterval(this.heartbeat);
    const listeners = [...this.listeners];
    for (const listener of listeners) listener.cut();
    await Promise.all(listeners.map(({ closed }) => closed));
    // The clients' sides go first, so that the end of the Pods' sides is not reported as a failure.
    await this.forwarder.idle();
    await this.forwarder.close();
  }

  private listen(port: number): void {
    const { host, trustedProxies, onListener } = this.options;
    const listener = new Listener({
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
