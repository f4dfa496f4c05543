import { connect, type Socket } from 'node:net';

/** Every socket reads into this, so that reading allocates nothing. */
const scratch = Buffer.allocUnsafe(256 * 1024);

export interface Request {
  /** @default 'GET' */
  readonly method?: string;
  readonly path: string;
  readonly headers?: Record<string, string>;
  readonly body?: string;
  /** Takes the body in place of `Answer.body`, and all that follows an upgrade. A chunk is valid during the call. */
  readonly onData?: (chunk: Buffer) => void;
}

export interface Answer {
  readonly status: number;
  readonly head: string;
  readonly body: string;
}

/** The least that speaks HTTP/1.1 to a loopback port, since the load shares its core. Bodies must state their length. */
export class Connection {
  readonly socket: Socket;
  /** Called when the connection is lost, or `onData` throws. Each request sets it anew. */
  onFailure: (error: Error) => void = () => undefined;
  private read: (chunk: Buffer) => void = () => undefined;

  constructor(private readonly port: number) {
    const callback = (length: number) => {
      try {
        this.read(scratch.subarray(0, length));
      } catch (error) {
        this.socket.destroy(error as Error);
      }
      return true;
    };
    this.socket = connect({ host: '127.0.0.1', port, noDelay: true, onread: { buffer: scratch, callback } });
    this.socket.on('error', (error) => this.onFailure(error));
    this.socket.on('close', () => this.onFailure(new Error(`Port ${port} closed a connection`)));
  }

  send({ method = 'GET', path, headers = {}, body, onData }: Request): Promise<Answer> {
    const all = {
      host: `127.0.0.1:${this.port}`,
      ...headers,
      ...(body && { 'content-length': body.length }),
    };
    const lines = Object.entries(all).map(([name, value]) => `${name}: ${value}\r\n`);
    this.socket.write(`${method} ${path} HTTP/1.1\r\n${lines.join('')}\r\n${body ?? ''}`);

    return new Promise((resolve, reject) => {
      const answer = { status: 0, head: '', body: '' };
      let left = 0;
      const readBody = (chunk: Buffer) => {
        if (onData) onData(chunk);
        else answer.body += chunk.toString('latin1');
        left -= chunk.length;
        if (left <= 0 && left + chunk.length >= 0) resolve(answer);
      };
      this.onFailure = reject;
      this.read = (chunk) => {
        const text = answer.head + chunk.toString('latin1');
        const end = text.indexOf('\r\n\r\n');
        const rest = chunk.subarray(end + 4 - answer.head.length);
        answer.head = end < 0 ? text : text.slice(0, end);
        if (end < 0) return;
        answer.status = Number(text.slice(9, 12));
        const length = /^content-length: (\d+)/im.exec(answer.head)?.[1];
        if (!length && answer.status !== 101 && answer.status !== 204)
          throw new Error(`An answer of unstated length:\n${answer.head}`);
        left = Number(length ?? 0);
        this.read = readBody;
        readBody(rest);
      };
    });
  }

  upgrade(path: string, cookie: string, onData: (chunk: Buffer) => void): Promise<Answer> {
    const headers = {
      cookie,
      connection: 'Upgrade',
      upgrade: 'websocket',
      'sec-websocket-version': '13',
      'sec-websocket-key': 'AAAAAAAAAAAAAAAAAAAAAA==',
    };
    return this.send({ path, headers, onData });
  }

  close(): void {
    // A reset leaves no port in TIME_WAIT, of which a run would otherwise have more than there are.
    if (this.socket.readyState === 'open') this.socket.resetAndDestroy();
    else this.socket.destroy();
  }
}
