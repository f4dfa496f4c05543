import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { POD_IP } from './pod-fields.js';

/** Below the ranges from which systems hand out ports, so that no outgoing connection takes one meanwhile. */
const [FIRST_PORT, LAST_PORT] = [11_000, 19_999];
const ATTEMPTS = 200;

export interface PortLock {
  readonly port: number;
  release(): void;
}

/**
 * Finds a free TCP port. An app takes a while to open it and drops it when it restarts, so the lock
 * holds the UDP port of the same number: every other runner sees that, and it ends with this process.
 */
export async function lockPort(): Promise<PortLock> {
  let failure: unknown;
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const port = randomInt(FIRST_PORT, LAST_PORT + 1);
    const lock = createSocket('udp4');
    try {
      await once(lock.bind(port, POD_IP), 'listening');
      const trial = createServer((socket) => socket.destroy());
      await once(trial.listen(port, POD_IP), 'listening');
      await once(trial.close(), 'close');
      return { port, release: () => void lock.close() };
    } catch (error) {
      failure = error;
      lock.close();
    }
  }
  throw new Error(`No port from ${FIRST_PORT} to ${LAST_PORT} is free on ${POD_IP} (${String(failure)})`);
}
