/** The app, as a process: one port for each Pod. It goes by the path's last segment, so that no proxy need rewrite. */
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { WebSocketServer } from 'ws';
import { CALL, ECHO, expectRepeats, HTML, largeBody, MB, PAGE, readSlowly } from './payloads.js';

const WEBSOCKET_GUID = '258EAFA5-E914-47DA-95CA-C5AB0DC85B11';
const page = Buffer.from(PAGE);
const html = Buffer.from(HTML);
const webSockets = new WebSocketServer({ noServer: true });

const actionOf = ({ url = '' }: IncomingMessage) => url.slice(url.lastIndexOf('/') + 1);

function answer(request: IncomingMessage, response: ServerResponse): void {
  const action = actionOf(request);
  if (request.url === '/deaf/_ticket/probe') return;
  if (action === 'page') {
    response.writeHead(200, { 'content-type': 'text/plain', 'content-length': page.length }).end(page);
  } else if (action === 'html') {
    response.writeHead(200, { 'content-type': 'text/html', 'content-length': html.length }).end(html);
  } else if (action === 'port') {
    response.end(String(request.socket.localPort));
  } else if (action === 'upload') {
    readSlowly(request).then(
      (length) => response.end(String(length)),
      (error) => response.writeHead(400).end(String(error)),
    );
  } else if (/^\d+MB$/.test(action)) {
    const megabytes = parseInt(action);
    largeBody(megabytes).pipe(response.writeHead(200, { 'content-length': megabytes * MB }));
  } else {
    response.writeHead(404, { 'content-length': 0 }).end();
  }
}

/**
 * At `echo` it answers one known frame without parsing it: a library would cost more than the proxy under test.
 * At `messages` it uses one, since a resumable socket's frames are the gateway's own.
 * Elsewhere it answers once and holds on, whatever pongs may come.
 */
function upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void {
  if (actionOf(request) === 'messages') {
    return webSockets.handleUpgrade(request, socket, head, (peer) =>
      peer.on('message', (data) => peer.send(data)).on('error', () => undefined),
    );
  }
  const accept = createHash('sha1')
    .update(`${request.headers['sec-websocket-key']}${WEBSOCKET_GUID}`)
    .digest('base64');
  socket.on('error', () => undefined).on('end', () => socket.end());
  socket.write(
    `HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Accept: ${accept}\r\n\r\n`,
  );
  if (actionOf(request) !== 'echo') return void socket.once('data', () => socket.write(ECHO)).resume();
  const check = expectRepeats(CALL);
  socket.on('data', (chunk) => check(chunk) % CALL.length === 0 && socket.write(ECHO));
}

for (const port of process.argv.slice(2)) {
  const server = createServer({ keepAliveTimeout: 600_000, requestTimeout: 0 }, answer).on(
    'upgrade',
    upgrade,
  );
  await once(server.listen(Number(port), '127.0.0.1'), 'listening');
}
