import { get } from 'node:http';
import { addressOf } from './replica-identity.js';

const PROBE_MS = 2000;

/**
 * Whether a replica's peer port accepts a connection and then says nothing, as that of a frozen process does. A dead
 * replica's port refuses, cannot be reached, or is answered by another process.
 */
export async function isFrozen(identity: string): Promise<boolean> {
  const url = `http://${addressOf(identity) ?? ''}/`;
  if (!URL.canParse(url)) return false;
  return new Promise((resolve) => {
    const probe = get(url, { agent: false, timeout: PROBE_MS });
    const settle = (frozen: boolean): void => {
      resolve(frozen);
      probe.destroy();
    };
    probe.on('response', () => settle(false)).on('error', () => settle(false));
    probe.on('timeout', () => settle(probe.socket?.connecting === false));
  });
}
