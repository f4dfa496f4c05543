import { once } from 'node:events';
import { WebSocket } from 'ws';
import type { ReplicaContext } from '../controller/state/replica-context.js';
import type { Leadership } from '../controller/leading/leadership.js';
import { Leader } from '../controller/leader.js';
import { pause } from '../async/pause.js';
import type { Election, LeasePeriod } from '../kube/election.js';
import { aborted } from '../async/aborted.js';
import { within } from '../async/within.js';
import { messageOf } from '../log/logger.js';
import { RpcChannel } from './rpc-channel.js';
import type { ReplicaTicketService } from './replica-ticket-service.js';
import { addressOf, PEER_PATH, peerAuthorization, REPLICA_HEADER } from './replica-identity.js';
import { MAX_PEER_MESSAGE_BYTES, type PeerServer } from './peer-server.js';

const RETRY_MS = 200;
const CONNECT_MS = 2000;
const WIND_DOWN_MS = 1000;
/** So many failed tries are more than a handover explains. */
const TRIES_BEFORE_WARNING = 15;

/** Leads or follows, as the Lease says, and keeps the ticket service linked to whoever leads. */
export class ReplicaRole {
  private leading: { readonly ownLeader: Leader; readonly leadership: Leadership } | undefined;
  private resigning = false;

  constructor(
    private readonly context: ReplicaContext,
    private readonly election: Election,
    private readonly service: ReplicaTicketService,
    private readonly peers: PeerServer | undefined,
  ) {}

  get ownLeader(): Leader | undefined {
    return this.leading?.leadership.holds() ? this.leading.ownLeader : undefined;
  }

  /** Give the election the same signal: it then ends its current period, which ends the wait here. */
  async run(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      const { period, identity } = this.election;
      if (period.holder === identity) await this.lead(period);
      else if (period.holder) await this.follow(period.holder, period.ended);
      await aborted(period.ended);
    }
  }

  /** Hands the lead to another replica, and follows from then on. */
  async resign(): Promise<void> {
    this.resigning = true;
    await within(WIND_DOWN_MS, this.ownLeader?.windDown() ?? Promise.resolve());
    // The answers to the last grants are on their way out.
    await pause(10);
    await this.election.resign();
    this.peers?.dropLinks();
  }

  private async lead({ ended, seized, predecessorUntil }: LeasePeriod): Promise<void> {
    const { election, service, peers } = this;
    const { caches, log } = this.context;
    // A cache that has been stale unnoticed must not be taken for the truth.
    await Promise.race([caches.resync(ended), aborted(ended)]);
    if (ended.aborted) return;

    const holds = (): boolean => !ended.aborted && election.leading();
    const confirm = async (): Promise<boolean> => (await election.refresh()) && holds();
    const leadership = {
      ended,
      seized,
      predecessorUntil,
      clock: election.sharedClock,
      holds,
      confirm,
      otherReplicas: () => election.members.others,
      replicaChanges: election.members.changes,
    };
    const ownLeader = new Leader({ ...this.context, leadership }, service.secrets);
    this.leading = { ownLeader, leadership };
    log.info({ replica: election.identity }, 'Leading');
    service.setLeader(ownLeader.link(election.identity, service.replica).leader, true);

    await Promise.race([ownLeader.run(), aborted(ended)]);
    this.leading = undefined;
    service.setLeader(undefined);
    // On resigning, the links go after the Lease is free, so that the followers find it so.
    if (this.resigning) return;
    peers?.dropLinks();
    log.warn({ replica: election.identity }, 'No longer leading: the Lease could not be kept');
  }

  private async follow(leader: string, ended: AbortSignal): Promise<void> {
    const { log } = this.context;
    for (let failures = 0; !ended.aborted; await pause(RETRY_MS, ended)) {
      try {
        await this.link(leader, ended);
        failures = 0;
        if (!ended.aborted) void this.election.refresh();
      } catch (error) {
        const level = ++failures === TRIES_BEFORE_WARNING ? 'warn' : 'debug';
        log[level]({ leader, error: messageOf(error) }, "Cannot reach the leader's peer port; trying again");
      }
    }
  }

  /** Resolves when the link, once made, has closed. */
  private async link(leader: string, ended: AbortSignal): Promise<void> {
    const { identity } = this.election;
    const address = addressOf(leader);
    if (!address) throw new Error('the Lease names no address');
    const headers = {
      authorization: peerAuthorization(this.context.key(), leader, identity),
      [REPLICA_HEADER]: identity,
    };
    const options = {
      headers,
      handshakeTimeout: CONNECT_MS,
      maxPayload: MAX_PEER_MESSAGE_BYTES,
      perMessageDeflate: false,
    };
    const socket = new WebSocket(`ws://${address}${PEER_PATH}`, options);
    const hangUp = (): void => socket.terminate();
    ended.addEventListener('abort', hangUp);
    socket.once('close', () => ended.removeEventListener('abort', hangUp));
    // The leader may call as soon as the socket is open, so the channel listens from the start.
    const channel = new RpcChannel(socket);
    channel.serve(this.service.replica);
    await once(socket, 'open');
    this.context.log.info({ leader }, 'Following');
    this.service.setLeader(channel.remote());
    const error = await channel.closed;
    if (error) this.context.log.warn({ leader, error }, 'The link to the leader broke');
    this.service.setLeader(undefined);
  }
}
