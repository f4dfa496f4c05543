import { describe, expect, test } from '@jest/globals';
import { cookieTag, readCookies } from '../../src/gateway/request/ticket-cookies.js';
import { WebSocketLiveness } from '../../src/gateway/forward/websocket-liveness.js';
import { mapCookiePath, mapLocation } from '../../src/gateway/forward/rewrite-paths.js';
import { TIMING } from '../../src/gateway/limits-and-timeouts.js';
import { clientOf, parseTrustedProxies } from '../../src/gateway/request/trusted-proxies.js';

const mapping = (prefix, path) => ({ prefix, backend: { host: '10.0.0.1', port: 80, path } });

test.each([
  ['/s/', '/', '/', '/s/'],
  ['/s/', '/', '/s/x', '/s/x'],
  ['/s/', '/', '/sx', '/s/sx'],
  ['/s/', '/s/in/', '/s/in/x', '/s/x'],
  ['/app/p/u/', '/app/', '/app/p/u/x', '/app/p/u/x'],
  ['/app/p/u/', '/app/', '/app/x#/app/', '/app/p/u/x#/app/'],
  ['/s/', '/s/', '/s/x', '/s/x'],
  ['/', '/in/', '/in?x', '/?x'],
  ['/s/', '/in/', '/inside', '/inside'],
  ['/s/', '/', 'HTTP://10.0.0.1?x', '/s/?x'],
  ['/s/', '/', '//10.0.0.1:80/x', '/s/x'],
  ['/s/', '/', 'https://Site.test:443/x', 'https://Site.test:443/s/x'],
  ['/s/', '/', 'http://10.0.0.1:81/x', 'http://10.0.0.1:81/x'],
  ['/s/', '/', 'http://10.0.0.1@foreign.test/x', 'http://10.0.0.1@foreign.test/x'],
  ['/s/', '/', '//foreign.test/x', '//foreign.test/x'],
  ['/s/', '/', '?x=/', '?x=/'],
  ['/s/', '/', 'mailto:a@b.test', 'mailto:a@b.test'],
  ['/', '/in/', '/in//evil.test', '/.//evil.test'],
  ['/', '/', 'http://10.0.0.1/\\evil.test', '/./\\evil.test'],
])('at %s with backend.path %s, Location %s becomes %s', (prefix, path, location, expected) => {
  expect(mapLocation(location, mapping(prefix, path), ['site.test'])).toBe(expected);
});

test.each([
  ['/s/', '/', 'path=/x; Path=/', 'path=/x; Path=/s/'],
  ['/s/', '/', 'a=1; Path=/s', 'a=1; Path=/s'],
  ['/s/', '/s/', 'a=1; Path=/', 'a=1; Path=/'],
  ['/', '/in/', 'a=1; Path=/in', 'a=1; Path=/'],
  ['/s/', '/', '__Host-a=1; Path=/', '__Host-a=1; Path=/'],
])('at %s with backend.path %s, the cookie %s becomes %s', (prefix, path, cookie, expected) => {
  expect(mapCookiePath(cookie, mapping(prefix, path))).toBe(expected);
});

test('the cookies that browsers hold from an earlier release are still read', () => {
  const address = { port: 1, mode: 'Path', basePath: '/app/', singleLabel: true, embeddable: false } as const;
  const ticket = { tag: '152abd24ee3d', uid: '0123456789abcdef', secret: 's'.repeat(43) };
  const value = `1.0123456789abcdef.${ticket.secret}`;
  expect(cookieTag('ns/app', address)).toBe(ticket.tag);
  const header = `ticketpool.152abd24ee3d=${value}; ticketpool.152abd24ee3d.0123456789abcdef=${value}`;
  expect(readCookies(header).tickets).toEqual([ticket, ticket]);
});

describe('trusted proxies', () => {
  const trusted = parseTrustedProxies('10.0.0.0/8, fd00::/8,192.0.2.1,::ffff:172.16.0.0/108');

  test('the list holds ranges and single addresses of both families, and the empty one nobody', () => {
    const inside = ['10.1.2.3', '::ffff:10.1.2.3', 'fd00::1', '192.0.2.1', '172.31.0.1'];
    const all = [...inside, '11.0.0.1', '192.0.2.2', 'fe00::1', '172.32.0.1', '012.0.0.1', ''];
    expect(all.filter((address) => trusted.has(address))).toEqual(inside);
    expect(parseTrustedProxies('').has('127.0.0.1')).toBe(false);
  });

  test.each(['10/8', '10.0.0.0/33', '10.0.0.0/', '::/129', 'ingress', '10.0.0.0/8/8'])(
    '%s is refused by name',
    (bad) => {
      expect(() => parseTrustedProxies(`10.0.0.0/8,${bad}`)).toThrow(`"${bad}" is not`);
    },
  );

  test.each([
    ['203.0.113.1', '198.51.100.1', '203.0.113.1'],
    ['10.0.0.1', undefined, '10.0.0.1'],
    ['10.0.0.1', '10.9.9.9, 198.51.100.1, 10.0.0.2', '198.51.100.1'],
    ['10.0.0.1', '198.51.100.1, junk', '10.0.0.1'],
    ['10.0.0.1', '198.51.100.1:5000', '198.51.100.1'],
    ['10.0.0.1', '::ffff:198.51.100.1', '198.51.100.1'],
    ['fd00::1', '[2001:DB8:0:1:2::3]:5000', '2001:db8:0:1::/64'],
    ['2001:db8:0:1:ffff::1', undefined, '2001:db8:0:1::/64'],
  ])('from %s with X-Forwarded-For %s, the client is %s', (remote, header, client) => {
    expect(clientOf(remote, header, trusted)).toBe(client);
  });
});

test.each<[string, (beat: number) => object, number | undefined]>([
  ['says nothing', () => ({}), 60],
  ['says nothing while the app sends on', (beat) => ({ bytesWritten: beat * 100 }), 75],
  ['has 1.2 MB ahead of the ping', () => ({ bytesWritten: 1_200_000 }), 360],
  ['takes nothing, inside a frame', () => ({ betweenFrames: false, clientBusy: true }), 60],
  [
    'takes a frame slowly',
    (beat) => ({ betweenFrames: false, clientBusy: true, bytesWritten: beat }),
    undefined,
  ],
  ['waits for the rest of a frame', () => ({ betweenFrames: false }), undefined],
  ['waits for the app to read', () => ({ appBusy: true }), undefined],
  ['sends a byte now and then', (beat) => ({ bytesRead: Math.floor(beat / 3) }), undefined],
])('the end, in seconds, of a client that %s', (_name, reading, seconds) => {
  const liveness = new WebSocketLiveness(TIMING);
  const still = { bytesRead: 0, bytesWritten: 0, appBusy: false, clientBusy: false, betweenFrames: true };
  const beats = Array.from({ length: 1000 }, (_, index) => index + 1);
  const last = beats.find((beat) => liveness.beat({ ...still, ...reading(beat) }) === 'gone');
  expect(last && (last * TIMING.beat) / 1000).toBe(seconds);
});
