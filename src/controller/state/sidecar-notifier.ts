import { request } from 'node:http';
import { namespaceOf } from '../../api/objects.js';
import { pause } from '../../async/pause.js';
import { messageOf, type Logger } from '../../log/logger.js';
import { sidecarOf } from '../../pool/pods/app-port-and-path.js';
import { isFinished } from '../../pool/pods/pod-facts.js';
import { TICKETS_PATH, type SidecarAddress } from '../../pool/sidecar-protocol.js';
import { UID_PATTERN } from '../../pool/tickets/credentials.js';
import type { ObjectCaches } from './object-caches.js';

/** A slot is given again after this, even if its Pod's sidecar has not answered. */
const SIDECAR_BOUND_MS = 5000;
const RETRY_MS = 500;
/** Enough for the uids of the fullest Pod. Its owner controls what answers on the sidecar's port. */
const MAX_ANSWER_BYTES = 64 * 1024;

/** Resolves with the answer's body. Where nothing listens, there are no sockets, and it resolves with nothing. */
function call(address: SidecarAddress, method: string, path: string, signal: AbortSignal): Promise<string> {
  return new Promise((resolve, reject) => {
    const onError = (error: NodeJS.ErrnoException): void =>
      error.code === 'ECONNREFUSED' ? resolve('') : reject(error);
    const sent = request({ ...address, method, path, signal, agent: false }, (answer) => {
      let body = '';
      answer.setEncoding('latin1').on('data', (text: string) => {
        body += text;
        if (body.length > MAX_ANSWER_BYTES) sent.destroy(new Error('its answer is too long'));
      });
      const { statusCode = 0 } = answer;
      answer.on('error', reject).on('end', () => {
        if (statusCode < 300) resolve(body);
        else reject(new Error(`it answered ${statusCode}`));
      });
    });
    // Node.js reports no error if the answer is an upgrade that nobody asked for.
    sent.on('error', onError).on('close', () => setImmediate(reject, new Error('it hung up')));
    sent.end();
  });
}

function uidsIn(text: string): string[] {
  const uids: unknown = JSON.parse(text || '[]');
  if (!Array.isArray(uids)) throw new Error('it sent no list of tickets');
  return uids.filter((uid): uid is string => typeof uid === 'string' && UID_PATTERN.test(uid));
}

/** Tells sidecars which tickets have ended, so that they close those tickets' sockets. */
export class SidecarNotifier {
  /** By pool and uid. */
  private readonly underWay = new Map<string, Promise<void>>();

  constructor(
    private readonly caches: ObjectCaches,
    private readonly log: Logger,
  ) {}

  /** Every replica does this, since the leader may be of release 0.1, or there may be none. */
  ticketEnded(pool: string, pod: string, uid: string): void {
    const key = `${pool} ${uid}`;
    const told = this.withSidecar(pool, pod, async (address, signal) => {
      await call(address, 'DELETE', `${TICKETS_PATH}/${uid}`, signal);
    });
    if (!told) return;
    this.underWay.set(key, told);
    void told.then(() => this.underWay.delete(key));
  }

  /** Resolves once the ticket's sidecar has closed its sockets, or after the bound. */
  async whenTold(pool: string | undefined, uid: string): Promise<void> {
    await this.underWay.get(`${pool} ${uid}`);
  }

  /**
   * For tickets that ended with no replica left to say so. `hasEnded` is asked after the sidecar has named its
   * tickets, so one that is granted meanwhile is never taken for ended. Undefined if the Pod has no sidecar.
   */
  catchUp(pool: string, pod: string, hasEnded: (uid: string) => boolean): Promise<void> | undefined {
    return this.withSidecar(pool, pod, async (address, signal) => {
      for (const uid of uidsIn(await call(address, 'GET', TICKETS_PATH, signal)))
        if (hasEnded(uid)) await call(address, 'DELETE', `${TICKETS_PATH}/${uid}`, signal);
    });
  }

  /** Repeats `work` until it succeeds or the bound has passed. Never rejects. */
  private withSidecar(
    pool: string,
    name: string,
    work: (address: SidecarAddress, signal: AbortSignal) => Promise<void>,
  ): Promise<void> | undefined {
    // The address of a Pod that is gone or has finished may be another's by now.
    const pod = this.caches.pods.named({ namespace: namespaceOf(pool), name });
    const address = pod && !isFinished(pod) && sidecarOf(pod);
    if (!address) return undefined;
    const signal = AbortSignal.timeout(SIDECAR_BOUND_MS);
    const attempt = (): Promise<void> =>
      work(address, signal).catch(async (error: unknown) => {
        await pause(RETRY_MS, signal);
        if (!signal.aborted) return attempt();
        this.log.warn(
          { pool, pod: name, error: messageOf(error) },
          'The sidecar does not answer. Sockets of ended tickets may stay open for reconnectSeconds',
        );
      });
    return attempt();
  }
}
