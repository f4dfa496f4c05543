import type { Socket } from 'node:net';
import type { Session } from '../../pool/tickets/session.js';
import type { Timing } from '../limits-and-timeouts.js';
import { FrameScanner } from './websocket-frames.js';
import { Liveness } from './websocket-liveness.js';

/** The client's pong goes on to the app, which RFC 6455 tells to ignore a pong that it did not ask for. */
const PING = Buffer.from([0x89, 0x00]);

interface Tunnel {
  readonly app: Socket;
  readonly toClient: FrameScanner;
  readonly liveness: Liveness;
}

/** Watches the open WebSockets between clients and apps: for activity, for vanished clients, and for half-closes. */
export class Tunnels {
  private readonly open = new Map<Socket, Tunnel>();
  private readonly timing: Timing;

  constructor(timing: Timing) {
    this.timing = timing;
  }

  has(client: Socket): boolean {
    return this.open.has(client);
  }

  watch(client: Socket, app: Socket, session: Session): void {
    if (client.destroyed) return;
    const toApp = new FrameScanner();
    const toClient = new FrameScanner();
    const linger = (): void => void setTimeout(() => client.destroy(), this.timing.linger).unref();
    this.open.set(client, { app, toClient, liveness: new Liveness(this.timing) });
    app.on('data', (chunk: Buffer) => toClient.scan(chunk));
    client.on('data', (chunk: Buffer) => {
      if (toApp.scan(chunk)) session.noteActivity();
    });
    client.on('end', linger).on('finish', linger);
    client.on('close', () => this.open.delete(client));
  }

  beat(): void {
    for (const [client, { app, toClient, liveness }] of this.open) {
      const action = liveness.beat({
        bytesRead: client.bytesRead,
        bytesWritten: client.bytesWritten,
        appBusy: app.writableNeedDrain,
        clientBusy: client.writableLength > 0,
        betweenFrames: toClient.betweenFrames && client.writable,
      });
      if (action === 'ping') client.write(PING);
      if (action === 'gone') client.destroy();
    }
  }
}
