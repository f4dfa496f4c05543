import { posix } from 'node:path';
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { readCookies, setsOurCookie } from '../../src/gateway/request/ticket-cookies.js';
import { FrameScanner } from '../../src/gateway/forward/frame-scanner.js';
import { climbs, mapLocation } from '../../src/gateway/forward/rewrite-paths.js';
import { clientOf, parseTrustedProxies } from '../../src/gateway/request/trusted-proxies.js';
import { closed, head, PAGE, startRig } from './rig.js';

const RUNS = { seed: 20_261, numRuns: 3000 };

/** Text made mostly of the pieces that matter to a parser. */
const textOf = (...pieces: string[]) =>
  fc
    .array(fc.oneof({ arbitrary: fc.constantFrom(...pieces), weight: 9 }, fc.string({ maxLength: 2 })), {
      maxLength: 8,
    })
    .map((parts) => parts.join(''));

test('no path that passes leaves backend.path, however a server reads it', () => {
  const decode = (text) => text.replace(/%(2e|2f|5c|25)/gi, decodeURIComponent);
  const readings = [(text) => text, decode, (text) => decode(decode(text))].flatMap((read) => [
    (text) => posix.normalize(read(text)),
    (text) => posix.normalize(read(text).replaceAll('\\', '/')),
    (text) => posix.normalize(read(text).replace(/;[^/]*/g, '')),
    (text) => new URL(`http://h${read(text)}`).pathname,
  ]);
  const paths = textOf('..', '.', '/', '/', '\\', '%2e', '%2F', '%5c', '%252e', ';', '#', 'a');
  fc.assert(
    fc.property(
      paths,
      (rest) => climbs(rest) || readings.every((read) => `${read(`/base/${rest}`)}/`.startsWith('/base/')),
    ),
    { ...RUNS, numRuns: 20_000 },
  );
});

test('mapping never turns a redirect within the site into one off it', () => {
  const locations = textOf('/', '/in', '\\', '\t', 'evil.test', '..', '?', '@');
  const origins = fc.constantFrom('/in/', 'http://10.0.0.1/', 'http://10.0.0.1/in/', 'http://site.test/in/');
  const backend = { host: '10.0.0.1', port: 80, path: '/in/' };
  fc.assert(
    fc.property(origins, locations, fc.constantFrom('/', '/s/'), (origin, tail, prefix) => {
      const mapped = mapLocation(origin + tail, { prefix, backend }, ['site.test']);
      return new URL(mapped, 'http://site.test/').host === 'site.test';
    }),
    RUNS,
  );
});

test('no Cookie header leaks a ticket to the app, or loses a cookie of the app’s', () => {
  const ours = `ticketpool.0123456789ab=1.0123456789abcdef.${'s'.repeat(43)}`;
  const noise = textOf(';', ' ', '\t', '=', '"', ',', 'a=b', 'ticketpool.', 'ticketpool');
  const pairs = (header = '') =>
    header
      .split(';')
      .map((pair) => pair.trim())
      .filter(Boolean);
  fc.assert(
    fc.property(noise, noise, (before, after) => {
      const header = `${before}; ${ours};${after}`;
      const { tickets, others } = readCookies(header);
      expect(tickets).toHaveLength(1);
      expect(pairs(others)).toEqual(pairs(header).filter((pair) => !pair.startsWith('ticketpool.')));
      expect(setsOurCookie(`${before.replace(/[^\s=]/g, '')}${ours};${after}`)).toBe(true);
    }),
    { ...RUNS, numRuns: 1000 },
  );
});

test('whatever a client writes into X-Forwarded-For, its own address counts', () => {
  const trusted = parseTrustedProxies('10.0.0.0/8');
  const forged = textOf(',', ' ', '10.0.0.9', '::', '::1', '[', ']', ':', '%', '1.2.3.4');
  fc.assert(
    fc.property(forged, (text) => {
      clientOf('10.0.0.1', text, trusted);
      return clientOf('10.0.0.1', `${text}, 192.0.2.1`, trusted) === '192.0.2.1';
    }),
    RUNS,
  );
});

test('frames are followed however the bytes are cut', () => {
  const frames = fc.record({
    opcode: fc.constantFrom(0, 1, 2, 8, 9, 10),
    masked: fc.boolean(),
    size: fc.constantFrom(0, 1, 125, 126, 300, 65_535, 65_536),
  });
  function encode({ opcode, masked, size }) {
    const length =
      size < 126 ? [size] : size < 65_536 ? [126, size >> 8, size & 255] : [127, 0, 0, 0, 0, 0, 1, 0, 0];
    if (masked) length[0] |= 0x80;
    return Buffer.concat([
      Buffer.from([0x80 | opcode, ...length]),
      Buffer.alloc((masked ? 4 : 0) + size, 0x89),
    ]);
  }
  fc.assert(
    fc.property(fc.array(frames, { maxLength: 5 }), fc.array(fc.nat(200)), (list, cuts) => {
      const encoded = list.map(encode);
      let offset = 0;
      const spans = encoded.map((bytes, index) => [offset, (offset += bytes.length), list[index].opcode]);
      const bytes = Buffer.concat(encoded);
      const scanner = new FrameScanner();
      for (let from = 0; from < bytes.length;) {
        const to = Math.min(bytes.length, from + 1 + (cuts.pop() ?? 30_000));
        const data = spans.some(([start, end, opcode]) => opcode < 8 && start < to && end > from);
        expect(scanner.scan(bytes.subarray(from, to))).toBe(data);
        expect(scanner.betweenFrames).toBe(spans.some(([, end]) => end === to));
        from = to;
      }
    }),
    { ...RUNS, numRuns: 300 },
  );
});

test('without the secret, no Host, path or cookie gets in, off the site, or a 5xx', async () => {
  const modes = [{ mode: 'Path' }, { mode: 'Subdomain' }, { mode: 'Cookie' }] as const;
  const rig = await startRig();
  const held: any[] = [];
  for (const spec of modes) {
    rig.route({ ...spec, basePath: '/' });
    held.push(await rig.take({ host: 'site.test' }, '/'));
  }
  rig.route(
    ...modes.map((spec, index) => ({ ...spec, basePath: '/', current: index === 0 })),
    {
      key: 'ns/old',
      current: false,
    },
    { key: 'ns/old', basePath: '/new/' },
  );

  const uids = held.map(({ ticket }) => ticket.uid);
  const nearMisses = held.flatMap(({ cookie, ticket }) => [
    cookie.slice(0, -1),
    cookie.slice(0, -43) + ticket.secretHash,
    cookie.slice(0, -43) + 'x'.repeat(43),
  ]);
  const requests = fc.record({
    method: fc.constantFrom('GET', 'GET', 'POST', 'DELETE'),
    start: fc.constantFrom('/', '/app/', '/app', held[0].path, held[0].path.slice(0, -1)),
    rest: textOf('/', '\\', '..', '%', '?', '_ticket', 'evil.test', 'pod-a', ...uids),
    host: fc.oneof(
      ...held.map(({ headers }) => fc.constant(headers.host)),
      textOf('.', ':', '@', '[', 'site.test', ...uids),
    ),
    cookie: fc.oneof(
      fc.constantFrom(...nearMisses),
      textOf('=', ';', ...nearMisses.map((text) => `${text};`)),
    ),
  });
  await fc.assert(
    fc.asyncProperty(requests, async ({ method, start, rest, host, cookie }) => {
      const client = rig.raw(
        head(`${method} ${start}${rest}`, { host, cookie, ...PAGE, connection: 'close' }),
      );
      await closed(client);
      expect(client.received()).toMatch(/^HTTP\/1.1 [234]/);
      const [, location] = /\r\nlocation: (.*)/.exec(client.received()) ?? [];
      if (location && location[0] === '/')
        expect(new URL(location, 'http://here.test').host).toBe('here.test');
      else if (location) expect(`http://${host.toLowerCase()}`).toContain(location.split('/')[2]);
    }),
    { ...RUNS, numRuns: 600 },
  );
  expect([rig.app.seen, rig.service.tickets.size]).toEqual([[], 3]);
});
