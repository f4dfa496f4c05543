/** The sidecar's port. It checks no credential: whoever can reach it can reach the app's port too. */
import { once } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { TIMING, type Timing } from '../gateway/limits-and-timeouts.js';
import { closeLink, LinkServer, type Link } from '../gateway/resume/link-server.js';
import { createServer } from '../gateway/resume/node-http.js';
import { HEARTBEAT_MS } from '../pool/script-protocol/resume.js';
import { LINK_PATH, TICKETS_PATH } from '../pool/sidecar-protocol.js';
import { UID_PATTERN } from '../pool/tickets/credentials.js';
import { AppSockets, type AppSocketsOptions } from './app-sockets.js';
import { parseLinkRequest } from './parse-link-request.js';

const POLICY_VIOLATION = 1008;
/** Beside the links: probes, the ends of tickets, and links that are about to replace others. */
const SPARE_CONNECTIONS = 256;

export interface SidecarOptions extends Pick<AppSocketsOptions, 'host' | 'appPort' | 'maxSockets'> {
  readonly port: number;
  /** @default TIMING */
  readonly timing?: Partial<Timing>;
}

export interface RunningSidecar {
  /** Goes on serving, and resolves once no socket is left. */
  drain(): Promise<void>;
  close(): void;
}

function answerRequest(
  { method, url = '' }: IncomingMessage,
  res: ServerResponse,
  sockets: AppSockets,
): void {
  const uid = url.startsWith(`${TICKETS_PATH}/`) ? url.slice(TICKETS_PATH.length + 1) : '';
  if (method === 'GET' && url === '/healthz') {
    res.end('ok\n');
  } else if (method === 'GET' && url === TICKETS_PATH) {
    res.setHeader('content-type', 'application/json').end(JSON.stringify(sockets.uids));
  } else if (method === 'DELETE' && UID_PATTERN.test(uid)) {
    sockets.endTicket(uid);
    res.writeHead(204).end();
  } else {
    res.writeHead(404).end();
  }
}

function awaitRequest(link: Link, sockets: AppSockets, timing: Timing): void {
  const { webSocket } = link;
  const timer = setTimeout(() => webSocket.terminate(), timing.headers);
  webSocket.once('close', () => clearTimeout(timer));
  webSocket.once('message', (data: Buffer) => {
    clearTimeout(timer);
    const request = parseLinkRequest(data.toString());
    if (request) sockets.link(link, request);
    else closeLink(webSocket, POLICY_VIOLATION, 'The first message is no link request.', timing);
  });
}

/** Rejects if the port cannot be opened. */
export async function serveSidecar(options: SidecarOptions): Promise<RunningSidecar> {
  const timing = { ...TIMING, ...options.timing };
  const heartbeatMs = Math.min(HEARTBEAT_MS, timing.beat);
  const sockets = new AppSockets({ ...options, timing, heartbeatMs });
  const links = new LinkServer();
  const closing = new AbortController();
  const limits = { headersTimeout: timing.headers, requestTimeout: timing.headers };
  const server = createServer(limits, (req, res) => answerRequest(req, res, sockets));
  server.maxConnections = options.maxSockets + SPARE_CONNECTIONS;
  server.on('upgrade', (req, socket, head) => {
    const link = req.url === LINK_PATH ? links.accept(req, head) : void socket.destroy();
    if (link) awaitRequest(link, sockets, timing);
  });
  await once(server.listen({ host: options.host, port: options.port }), 'listening');
  const heartbeat = setInterval(() => sockets.beat(), heartbeatMs);
  return {
    drain: () => sockets.whenEmpty(closing.signal),
    close: () => {
      closing.abort();
      clearInterval(heartbeat);
      sockets.close();
      server.close().closeAllConnections();
    },
  };
}
