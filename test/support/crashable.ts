/** Lets an operator that runs inside the test's process die as it would by `kill -9`. */
import { AsyncLocalStorage } from 'node:async_hooks';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { Socket } from 'node:net';
import { ApiError, type ObjectStore } from '../../src/kube/store.js';

const CHANNELS = ['net.client.socket', 'net.server.socket'];

export class Crashable {
  crashed = false;
  private readonly sockets = new Set<Socket>();
  /** Node carries this through callbacks and promises, so it tells whose code made or accepted a socket. */
  private readonly inside = new AsyncLocalStorage<true>();
  private readonly onSocket = (message) => this.inside.getStore() && this.adopt(message.socket);

  run<T>(start: () => T): T {
    for (const channel of CHANNELS) subscribe(channel, this.onSocket);
    return this.inside.run(true, start);
  }

  /** Call it once the operator has stopped. Until then, every promise in this process is slower. */
  dispose(): void {
    for (const channel of CHANNELS) unsubscribe(channel, this.onSocket);
    this.inside.disable();
  }

  /** The store as this operator sees it. After the crash no call gets through, so no Lease is given back. */
  viewOf(store: ObjectStore): ObjectStore {
    const call =
      (method: string) =>
      (...args) =>
        this.crashed ? Promise.reject(new ApiError(0, 'the process is dead')) : store[method](...args);
    return new Proxy(store, { get: (_, method: string) => call(method) });
  }

  /** Cuts every connection with no last word. The caller then stops the operator, to free its ports and timers. */
  crash(): void {
    this.crashed = true;
    for (const socket of this.sockets) socket.destroy();
  }

  private adopt(socket: Socket): void {
    // A client socket is announced before it connects, and connecting would undo an earlier `destroy`.
    if (this.crashed) return process.nextTick(() => socket.destroy());
    this.sockets.add(socket.once('close', () => this.sockets.delete(socket)));
  }
}
