import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server } from 'node:http';
import type { Duplex } from 'node:stream';
import { WebSocketServer } from 'ws';
import type { Leader } from '../controller/leader.js';
import { sameText } from '../pool/tickets/credentials.js';
import { parseResumeQuery, type Resume } from '../pool/script-protocol/resume.js';
import { PeerSocketRelay, type PeerContext } from './peer-socket-relay.js';
import { RpcChannel } from './rpc-channel.js';
import { PEER_PATH, peerAuthorization, RELAY_PATH, REPLICA_HEADER } from './replica-identity.js';

/** Enough to hand over the longest queue that the schema allows. */
export const MAX_PEER_MESSAGE_BYTES = 256 * 1024 * 1024;
const HEADERS_MS = 5000;

/** Binds the peer port. That comes first, since a replica's identity includes the port that it got. */
export async function bindPeerPort(host: string | undefined, port: number): Promise<Server> {
  const server = createServer(
    { headersTimeout: HEADERS_MS, requestTimeout: HEADERS_MS, connectionsCheckingInterval: 1000 },
    (_request, response) => response.writeHead(401, { connection: 'close' }).end(),
  );
  await once(server.listen({ host, port }), 'listening');
  return server;
}

/** The peer port, where followers link to this replica while it leads, and any replica passes on a resume. */
export class PeerServer {
  readonly relay: PeerSocketRelay;
  private readonly channels = new Set<RpcChannel>();
  private readonly sockets = new WebSocketServer({ noServer: true, maxPayload: MAX_PEER_MESSAGE_BYTES });

  constructor(
    private readonly server: Server,
    private readonly context: PeerContext,
    private readonly ownLeader: () => Leader | undefined,
    /** Takes the handshakes that other replicas have checked and passed on. */
    private readonly onResume: (request: IncomingMessage, head: Buffer, resume: Resume) => void,
  ) {
    this.relay = new PeerSocketRelay(context);
    server.on('upgrade', (request, socket, head) => this.upgrade(request, socket, head));
  }

  /** A follower whose link closes reads the Lease again. */
  dropLinks(): void {
    for (const channel of this.channels) channel.close();
  }

  close(): void {
    this.dropLinks();
    this.server.close().closeAllConnections();
  }

  private upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void {
    socket.on('error', () => socket.destroy());
    const refuse = (status: string): void =>
      void socket.end(`HTTP/1.1 ${status}\r\nconnection: close\r\ncontent-length: 0\r\n\r\n`, () =>
        socket.destroy(),
      );
    const caller = String(request.headers[REPLICA_HEADER]);
    const expected = peerAuthorization(this.context.key(), this.context.identity, caller);
    if (!sameText(request.headers.authorization ?? '', expected)) return refuse('401 Unauthorized');
    const { url = '' } = request;
    const resume = url.startsWith(RELAY_PATH) && parseResumeQuery(url.slice(RELAY_PATH.length));
    if (resume) return this.onResume(request, head, resume);
    if (url !== PEER_PATH) return refuse('404 Not Found');
    const ownLeader = this.ownLeader();
    if (!ownLeader) return refuse('503 Service Unavailable');

    this.sockets.handleUpgrade(request, socket, head, (webSocket) => {
      const channel = new RpcChannel(webSocket);
      const { leader, unlink } = ownLeader.link(caller, channel.remote());
      channel.serve(leader);
      this.channels.add(channel);
      void channel.closed.then(() => {
        this.channels.delete(channel);
        unlink();
      });
    });
  }
}
