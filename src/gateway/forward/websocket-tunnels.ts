import type { Socket } from 'node:net';
import type { Session } from '../../pool/tickets/session.js';
import type { Timing } from '../limits-and-timeouts.js';
import { FrameScanner } from './frame-scanner.js';
import { WebSocketLiveness } from './websocket-liveness.js';
import { PING, WebSocketPongFilter } from './websocket-pong-filter.js';

/**
 * Each beat pings a client, unless bytes went both ways within this share of a beat. So neither direction is silent
 * for longer than 1.2 beats, which load balancers would take for a dead connection.
 */
const RECENT = 0.2;

/** One WebSocket whose bytes pass between a client and an app. */
class Tunnel {
  private readonly toApp = new FrameScanner();
  private readonly toClient = new FrameScanner();
  private readonly pongs = new WebSocketPongFilter();
  private readonly liveness: WebSocketLiveness;
  private heardAt = performance.now();
  private sentAt = this.heardAt;

  constructor(
    private readonly client: Socket,
    private readonly app: Socket,
    private readonly session: Session,
    private readonly timing: Timing,
  ) {
    this.liveness = new WebSocketLiveness(timing);
    const linger = (): void => void setTimeout(() => client.destroy(), timing.linger).unref();
    app.on('data', (chunk: Buffer) => {
      this.sentAt = performance.now();
      this.toClient.scan(chunk);
    });
    app.on('drain', () => client.resume());
    client.unpipe(app);
    client.on('data', (chunk: Buffer) => this.passToApp(chunk)).resume();
    client.on('end', () => app.end());
    client.on('end', linger).on('finish', linger);
    // The session must hear of a drop before the exchange's listener tells it that the connection has closed.
    client.prependListener('close', () => {
      if (!this.toApp.sawClose && !this.toClient.sawClose) session.noteDrop();
    });
  }

  beat(now: number): void {
    const { client, toClient } = this;
    const betweenFrames = toClient.betweenFrames && client.writable;
    const action = this.liveness.beat({
      bytesRead: client.bytesRead,
      bytesWritten: client.bytesWritten,
      appBusy: this.app.writableNeedDrain,
      clientBusy: client.writableLength > 0,
      betweenFrames,
    });
    const quiet = now - Math.min(this.heardAt, this.sentAt) > this.timing.beat * RECENT;
    if (action === 'gone') client.destroy();
    // Nothing may follow a close frame.
    else if ((action === 'ping' || quiet) && betweenFrames && !toClient.sawClose) client.write(PING);
  }

  private passToApp(chunk: Buffer): void {
    this.heardAt = performance.now();
    if (this.toApp.scan(chunk)) this.session.noteActivity();
    const bytes = this.pongs.filter(chunk, this.toApp.pongs);
    if (bytes.length > 0 && this.app.writable && !this.app.write(bytes)) this.client.pause();
  }
}

/** Watches the open WebSockets between clients and apps: for activity, for vanished clients, and for half-closes. */
export class WebSocketTunnels {
  private readonly open = new Map<Socket, Tunnel>();

  constructor(private readonly timing: Timing) {}

  has(client: Socket): boolean {
    return this.open.has(client);
  }

  /** Takes two sockets that are piped to each other and not yet flowing, and takes over the client's direction. */
  watch(client: Socket, app: Socket, session: Session): void {
    if (client.destroyed) return;
    this.open.set(client, new Tunnel(client, app, session, this.timing));
    client.on('close', () => this.open.delete(client));
  }

  beat(): void {
    const now = performance.now();
    for (const tunnel of this.open.values()) tunnel.beat(now);
  }
}
