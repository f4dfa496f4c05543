import { createCipheriv, createDecipheriv, createHmac, randomBytes } from 'node:crypto';
import { request } from 'node:http';
import { RESUME_SUBPROTOCOL, resumeQuery, type Resume } from '../pool/script-protocol/resume.js';
import type { Relayed, SocketRelay } from '../pool/socket-relay.js';
import { addressOf, peerAuthorization, REPLICA_HEADER, RELAY_PATH } from './replica-identity.js';

const CIPHER = 'aes-256-gcm';
const IV_BYTES = 12;
const TAG_BYTES = 16;
const ANSWER_MS = 3000;

export interface PeerContext {
  readonly key: () => Buffer;
  readonly identity: string;
  /** The other replicas whose Leases are current. */
  readonly others: () => readonly string[];
}

/**
 * Relays resumes over the peer port. A socket's id is its replica's identity, encrypted with the shared key and
 * bound to the ticket. So a visitor can neither read nor choose the address that is dialled, and a resume works
 * while the API server is away.
 */
export class PeerSocketRelay implements SocketRelay {
  constructor(private readonly context: PeerContext) {}

  newId(ticket: string): string {
    const iv = randomBytes(IV_BYTES);
    const cipher = createCipheriv(CIPHER, this.idKey(), iv).setAAD(Buffer.from(ticket));
    const sealed = Buffer.concat([cipher.update(this.context.identity), cipher.final()]);
    return Buffer.concat([iv, cipher.getAuthTag(), sealed]).toString('base64url');
  }

  async connect(ticket: string, resume: Resume, key: string): Promise<Relayed> {
    const holder = this.holderOf(resume.id, ticket);
    if (holder === undefined) return { state: 'forged' };
    const { identity } = this.context;
    const url = `http://${addressOf(holder) ?? ''}${RELAY_PATH}${resumeQuery(resume)}`;
    if (holder === identity || !URL.canParse(url)) return { state: 'gone' };
    const headers = {
      authorization: peerAuthorization(this.context.key(), holder, identity),
      [REPLICA_HEADER]: identity,
      connection: 'Upgrade',
      upgrade: 'websocket',
      'sec-websocket-version': '13',
      'sec-websocket-key': key,
      'sec-websocket-protocol': RESUME_SUBPROTOCOL,
    };
    return new Promise((resolve) => {
      const call = request(url, { agent: false, headers }).end();
      const timer = setTimeout(() => call.destroy(new Error('no answer')), ANSWER_MS);
      call.on('close', () => clearTimeout(timer));
      call.on('upgrade', (answer, socket, head) => {
        socket.on('error', () => socket.destroy()).unshift(head);
        resolve({ state: 'connected', socket, accept: String(answer.headers['sec-websocket-accept']) });
      });
      // The authorization is good for one process only, so a refusal comes from whoever inherited its address.
      call.on('response', () => {
        resolve({ state: 'gone' });
        call.destroy();
      });
      call.on('error', ({ code }: NodeJS.ErrnoException) => {
        const dead = code === 'ECONNREFUSED' || !this.context.others().includes(holder);
        resolve({ state: dead ? 'gone' : 'unreachable' });
      });
    });
  }

  private holderOf(id: string, ticket: string): string | undefined {
    const bytes = Buffer.from(id, 'base64url');
    try {
      const decipher = createDecipheriv(CIPHER, this.idKey(), bytes.subarray(0, IV_BYTES), {
        authTagLength: TAG_BYTES,
      });
      decipher.setAAD(Buffer.from(ticket)).setAuthTag(bytes.subarray(IV_BYTES, IV_BYTES + TAG_BYTES));
      return Buffer.concat([
        decipher.update(bytes.subarray(IV_BYTES + TAG_BYTES)),
        decipher.final(),
      ]).toString();
    } catch {
      return undefined;
    }
  }

  private idKey(): Buffer {
    return createHmac('sha256', this.context.key()).update('socket id').digest();
  }
}
