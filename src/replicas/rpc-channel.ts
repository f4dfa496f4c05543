import type { WebSocket } from 'ws';
import { messageOf } from '../log/logger.js';

const PING_MS = 1000;
/** Counted in pings, not in time, so that a pause of our own is not held against the peer. */
const UNANSWERED_PINGS = 5;
const CALL_MS = 10_000;
export const LINK_CLOSED = 'the link has closed';

type Message =
  /** `second` is a further argument. Replicas of the early 0.1 neither send nor read one. */
  | { readonly id: number; readonly method: string; readonly argument?: unknown; readonly second?: unknown }
  | { readonly id: number; readonly method?: undefined; readonly result?: unknown; readonly error?: string };

type Method = (argument: unknown, second: unknown) => Promise<unknown>;

/** Calls in both directions over one WebSocket between two replicas. It closes when the peer goes quiet. */
export class RpcChannel {
  /** Resolves with the error that closed it, if any. */
  readonly closed: Promise<string | undefined>;
  private readonly pending = new Map<number, (answer: { result?: unknown; error?: string }) => void>();
  private methods = new Map<string, Method>();
  private lastId = 0;

  constructor(private readonly socket: WebSocket) {
    let unanswered = 0;
    let why: string | undefined;
    const fail = (error: unknown): void => {
      why ??= messageOf(error);
      socket.terminate();
    };
    const heartbeat = setInterval(() => {
      if (++unanswered > UNANSWERED_PINGS) fail('the peer answers no ping');
      else if (socket.readyState === socket.OPEN) socket.ping();
    }, PING_MS);
    socket.on('pong', () => (unanswered = 0));
    socket.on('error', fail);
    socket.on('message', (data: Buffer) => {
      unanswered = 0;
      this.receive(data.toString()).catch(fail);
    });
    this.closed = new Promise((resolve) =>
      socket.on('close', () => {
        clearInterval(heartbeat);
        for (const settle of this.pending.values()) settle({ error: LINK_CLOSED });
        resolve(why);
      }),
    );
  }

  /** Answers the peer's calls with the object's own methods. */
  serve(api: object): void {
    this.methods = new Map(Object.entries(api) as [string, Method][]);
  }

  /** The peer's API: each of its methods calls the peer's method of the same name. */
  remote<Api extends object>(): Api {
    return new Proxy({} as Api, { get: (_, name): Method => this.call.bind(this, String(name)) });
  }

  private call(method: string, argument: unknown, second: unknown): Promise<unknown> {
    return new Promise((resolve, reject) => {
      if (this.socket.readyState !== this.socket.OPEN) return reject(new Error(LINK_CLOSED));
      const id = ++this.lastId;
      const timer = setTimeout(() => this.pending.get(id)?.({ error: 'the peer does not answer' }), CALL_MS);
      this.pending.set(id, ({ result, error }) => {
        clearTimeout(timer);
        this.pending.delete(id);
        if (error === undefined) resolve(result);
        else reject(new Error(error));
      });
      this.send({ id, method, argument, second });
    });
  }

  close(): void {
    this.socket.terminate();
  }

  private send(message: Message): void {
    this.socket.send(JSON.stringify(message));
  }

  private async receive(text: string): Promise<void> {
    const message = JSON.parse(text) as Message;
    const { id } = message;
    if (message.method === undefined) return this.pending.get(id)?.(message);
    const method = this.methods.get(message.method);
    if (!method) return this.send({ id, error: 'no such method' });
    try {
      this.send({ id, result: await method(message.argument, message.second) });
    } catch (error) {
      this.send({ id, error: messageOf(error) });
    }
  }
}
