import { once } from 'node:events';
import { createServer, request, type RequestListener } from 'node:http';
import { type AddressInfo, connect, type Socket } from 'node:net';
import { pipeline } from 'node:stream';
import { afterEach } from '@jest/globals';

const stops: (() => void)[] = [];
afterEach(() => stops.splice(0).forEach((stop) => stop()));

/** A server on loopback that ends with the test. */
async function listen(listener: RequestListener) {
  const server = createServer(listener);
  const sockets = new Set<Socket>();
  const cut = () => sockets.forEach((socket) => socket.destroy());
  server.on('connection', (socket) => sockets.add(socket));
  stops.push(cut, () => server.close());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { server, cut, port: (server.address() as AddressInfo).port };
}

/** Another site, with one page. Returns its address. */
export async function otherSite(html: string, headers: object = { 'content-type': 'text/html' }) {
  const { port } = await listen((_req, res) => res.writeHead(200, { ...headers }).end(html));
  return `http://other.localhost:${port}/`;
}

/** What may stand between a browser and the gateway. A test sets its switches at any time. */
export async function ingressFor(pool: { readonly port: number; readonly entry: string }) {
  const switches = {
    down: false,
    blocksSockets: false,
    /** A sign-in has run out: requests are sent to this provider, until one comes back with `?code`. */
    provider: '',
    dropsCookies: false,
    /** Answers to POSTs are held back until this resolves. */
    gate: Promise.resolve(),
    /** Added to each request. */
    headers: {} as Record<string, string>,
    /** How many POSTs went through to the gateway. */
    posts: 0,
  };
  const target = { host: '127.0.0.1', port: pool.port };
  const { server, cut, port } = await listen((req, res) => {
    if (switches.down) return void res.writeHead(502).end('Bad Gateway');
    if (req.url!.endsWith('?code')) switches.provider = '';
    if (switches.provider)
      return void res.writeHead(302, { location: `${switches.provider}#${req.url}` }).end();
    const { method, url: path } = req;
    const headers = { ...req.headers, ...switches.headers };
    const gate = method === 'POST' ? switches.gate : Promise.resolve();
    if (method === 'POST') switches.posts++;
    const upstream = request({ ...target, method, path, headers, agent: false }, (answer) => {
      if (switches.dropsCookies) delete answer.headers['set-cookie'];
      void gate.then(() => pipeline(answer, res.writeHead(answer.statusCode!, answer.headers), () => {}));
    });
    req.pipe(upstream.on('error', () => res.destroy()));
  });
  server.on('upgrade', (req, socket: Socket) => {
    if (switches.down || switches.blocksSockets || switches.provider) return void socket.destroy();
    const lines = Object.entries({ ...req.headers, ...switches.headers }).map((pair) => pair.join(': '));
    const upstream = connect(target);
    upstream.write([`GET ${req.url} HTTP/1.1`, ...lines, '', ''].join('\r\n'));
    pipeline(socket, upstream, socket, () => {});
  });
  return Object.assign(switches, { cut, entry: pool.entry.replace(`:${pool.port}/`, `:${port}/`) });
}
