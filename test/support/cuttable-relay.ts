import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';

export type Cut = 'reset' | 'silence';

/** A visitor's network: a TCP relay on loopback that a test can cut. */
export class CuttableRelay {
  port = 0;
  /** Resets the connection that carries the last of this many bytes, in either direction, right after that byte. */
  resetAfterBytes = Infinity;
  /** Called just before that reset. */
  onLastByte?: () => void;
  private state: Cut | 'up' = 'up';
  private readonly pairs = new Map<Socket, Socket>();
  private readonly sockets = new Set<Socket>();
  private readonly silenced = new Set<Socket>();
  private readonly server = createServer({ noDelay: true }, (client) => this.accept(client));

  /** `target` may be changed, and counts for new connections. */
  constructor(public target: { host: string; port: number }) {}

  async start(): Promise<this> {
    await once(this.server.listen(0, '127.0.0.1'), 'listening');
    this.port = (this.server.address() as AddressInfo).port;
    return this;
  }

  /** Until `restore`, nothing passes. In silence, neither end is told. */
  cut(how: Cut): void {
    this.state = how;
    for (const [client, upstream] of this.pairs) {
      this.pairs.delete(client);
      if (how === 'silence') this.silenced.add(client);
      else for (const socket of [client, upstream]) reset(socket);
    }
  }

  /** As after a change of address, the visitor's old connections fail, and their other ends never hear of it. */
  restore(): void {
    this.state = 'up';
    for (const client of this.silenced) reset(client);
    this.silenced.clear();
  }

  close(): void {
    this.server.close();
    for (const socket of this.sockets) socket.destroy();
  }

  private accept(client: Socket): void {
    this.track(client);
    if (this.state === 'reset') return reset(client);
    if (this.state === 'silence') return void this.silenced.add(client.resume());
    const upstream = this.track(connect({ ...this.target, noDelay: true }));
    this.pairs.set(client, upstream);
    this.carry(client, client, upstream);
    this.carry(client, upstream, client);
  }

  private carry(client: Socket, from: Socket, to: Socket): void {
    from.on('data', (chunk: Buffer) => {
      if (!this.pairs.has(client)) return;
      const passed = chunk.subarray(0, this.resetAfterBytes);
      this.resetAfterBytes -= passed.length;
      if (!to.write(passed)) from.pause();
      if (this.resetAfterBytes > 0) return;
      this.resetAfterBytes = Infinity;
      this.onLastByte?.();
      this.pairs.delete(client);
      reset(from);
      to.destroySoon();
    });
    to.on('drain', () => from.resume());
    from.on('close', () => this.pairs.delete(client) && to.destroySoon());
  }

  private track(socket: Socket): Socket {
    this.sockets.add(socket);
    return socket.on('error', () => {}).on('close', () => this.sockets.delete(socket));
  }
}

function reset(socket: Socket): void {
  // Node cannot reset a socket that has begun to close.
  if (socket.writable && !socket.connecting) socket.resetAndDestroy();
  else socket.destroy();
}
