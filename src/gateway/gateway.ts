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
  private readonly heart: NodeJS.Timeout;
  private readonly listening = new Map<number, Listener>();
  /** Also those that have given up their port, and still finish answers. */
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
    this.dispatcher = new Dispatcher({ ...options, timing, forwarder, sockets });
    this.heart = setInterval(() => {
      forwarder.beat();
      sockets.beat();
    }, timing.beat).unref();
  }

  /** Serves exactly these routes from now on, and opens and closes ports to match. */
  setRoutes(routes: readonly Route[]): void {
    if (this.closed) return;
    this.dispatcher.setRoutes(routes);
    const ports = new Set(routes.map(({ address }) => address.port));
    for (const [port, listener] of this.listening) {
      if (ports.has(port)) continue;
      this.listening.delete(port);
      this.sockets.dismiss(port);
      listener.stop();
    }
    for (const port of ports) if (!this.listening.has(port)) this.listen(port);
  }

  /** Goes on serving, but holds on to no client. Resolves once no request and no app's WebSocket is open. */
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
    clearInterval(this.heart);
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
