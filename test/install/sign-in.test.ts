/** The authenticated example: its pool, and its nginx.conf in a real nginx, with real oauth2-proxy and Chromium. */
import { randomBytes, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import type { Page } from 'playwright-core';
import { parseAllDocuments } from 'yaml';
import { sees, useChromium } from '../browser/chromium.js';
import { deployment } from '../support/builders.js';
import { eventually } from '../support/eventually.js';
import { freePort } from '../support/free-port.js';
import type { PoolHandle } from '../support/pool-handle.js';
import { echo, type Visitor } from '../support/visitor.js';
import { withWorld, type World } from '../support/world.js';
import { tool } from '../tools/tools.js';
import { certificateFor, signIn, startIdentityProvider, startNginx, startServer } from './programs.js';

/** Chromium finds every name under .test on this machine. */
const read = (name: string) =>
  readFileSync(join('manifests/examples/authenticated', name), 'utf8').replaceAll(
    'app.example.org',
    'app.test',
  );
const objects = parseAllDocuments(read('authenticated.yaml')).map((document) => document.toJS());
const example = (wanted: string) => objects.find(({ kind }) => kind === wanted);
const { identity, routing } = example('TicketPool').spec;
const HEADER = identity.header.toLowerCase();
const GROUPS_HEADER = identity.groupsHeader.toLowerCase();
/** nginx connects from an address of its own, so that the gateway can tell it from a visitor. */
const NGINX = '127.0.0.9';

const newPage = useChromium();

/** With the flags that the example asks for. */
async function startOauth2Proxy(port: number) {
  const issuer = await startIdentityProvider('greeter', 'secret');
  const flags = [
    ...read('authenticated.yaml')
      .match(/^# +(--reverse-proxy .*)/m)![1]
      .split(' '),
    ...['--provider=oidc', `--oidc-issuer-url=${issuer}`, '--client-id=greeter', '--client-secret=secret'],
    ...[
      '--scope=openid email groups',
      '--email-domain=*',
      `--cookie-secret=${randomBytes(16).toString('hex')}`,
    ],
    `--http-address=127.0.0.1:${port}`,
  ];
  await startServer([tool('oauth2-proxy'), ...flags], port);
  return issuer;
}

/** Only addresses and paths change. The listener without TLS is for the `Visitor`s, who do not speak it. */
function site(ports: Record<'plain' | 'tls' | 'gateway' | 'signIn', number>): string {
  const example = read('nginx.conf')
    .replace('listen 443 ssl;', `listen 127.0.0.1:${ports.tls} ssl; listen 127.0.0.1:${ports.plain};`)
    .replace(/server \S+:9001;/, `server 127.0.0.1:${ports.gateway};`)
    .replace(/server \S+:4180;/, `server 127.0.0.1:${ports.signIn};`)
    .replaceAll('/etc/nginx/tls', certificateFor(routing.domain));
  return `proxy_bind ${NGINX};\n${example}`;
}

interface Site {
  readonly pool: PoolHandle;
  readonly issuer: string;
  /** A new browser in which this user has signed in, on the way to `path`. */
  readonly browser: (user: string, groups?: string[], path?: string) => Promise<Page>;
  /** A visitor who comes through nginx, with the cookies of a browser if one is given. */
  readonly visitor: (page?: Page, headers?: Record<string, string>) => Promise<Visitor>;
}

function behindNginx(app: Parameters<World['create']>[0], spec: object, body: (site: Site) => Promise<void>) {
  return withWorld({ trustedProxies: [NGINX] }, async (world) => {
    const ports = {
      plain: await freePort(),
      tls: await freePort(),
      gateway: await freePort(),
      signIn: await freePort(),
    };
    const issuer = await startOauth2Proxy(ports.signIn);
    await startNginx(site(ports), ports.tls);
    await world.create(app);
    const pool = await world.addPool(
      { ...example('TicketPool').spec, ...spec, port: ports.gateway },
      'greeter',
    );
    await pool.until({ state: 'Ready' });

    const browser: Site['browser'] = async (user, groups = identity.allowGroups, path = '') => {
      const page = await newPage({ ignoreHTTPSErrors: true });
      await signIn(page, `https://${routing.domain}:${ports.tls}/${path}`, `${user}@example.org`, groups);
      return page;
    };
    const visitor: Site['visitor'] = async (page, headers) => {
      const made = world.visitor(`http://${routing.domain}:${ports.plain}/`, { headers });
      const cookies = (await page?.context().cookies())?.map(({ name, value }) => `${name}=${value}`);
      made.jar.store(new URL(made.entry), cookies);
      return made;
    };
    await body({ pool, issuer, browser, visitor });
  });
}

test('the Ingress hands on the headers that the pool reads, for the host that the pool answers', () => {
  const { metadata, spec } = example('Ingress');
  const handedOn = metadata.annotations['nginx.ingress.kubernetes.io/auth-response-headers'];
  expect(handedOn.split(',')).toEqual([identity.header, identity.groupsHeader]);
  expect(spec.rules.map(({ host }) => host)).toEqual([routing.domain]);
});

test(
  'a member signs in and finds the same session in a second browser, an outsider is refused, and nobody can pose',
  () =>
    behindNginx(example('Deployment'), {}, async ({ pool, issuer, browser, visitor }) => {
      const posing = { [HEADER]: 'anna@example.org', [GROUPS_HEADER]: 'staff' };
      const stranger = await visitor(undefined, posing);
      const detour = await stranger.request('GET', '');
      expect(detour).toMatchObject({ status: 302, headers: { location: expect.stringContaining(issuer) } });
      expect(await stranger.ask()).toMatchObject({ status: 302 });
      expect(await pool.visitor({ headers: posing }).ask()).toMatchObject({ status: 401 });

      const laptop = await browser('anna', ['staff'], '?a=1&b=2');
      const greeting = await laptop.getByText('Hello, ').innerText();
      expect(greeting).toMatch(/^Hello, anna@example\.org\. Your Pod is greeter-/);
      expect(new URL(laptop.url()).search).toBe('?a=1&b=2');
      await sees(await browser('anna'), greeting);
      const isTicket = ({ name }) => !name.startsWith('_oauth2_proxy');
      const tickets = (await laptop.context().cookies()).filter(isTicket);
      expect(tickets).toContainEqual(expect.objectContaining({ httpOnly: true, secure: true }));

      const outsider = await browser('eve', ['students']);
      await sees(outsider, 'You have no access to this app');
      const ungrouped = await browser('eve', []);
      for (const page of [outsider, ungrouped]) {
        expect(await (await visitor(page, posing)).ask()).toMatchObject({
          status: 403,
          json: { reason: 'NotAllowed' },
        });
      }

      const manyGroups = [...Array.from({ length: 199 }, () => randomUUID()), 'staff'];
      const desktop = await browser('ben', manyGroups);
      await sees(desktop, 'Hello, ben@example.org');
      const ben = await (await visitor(desktop, posing)).enter();
      expect((await ben.get()).text).toContain('Hello, ben@example.org');
      const signedIn = (await desktop.context().cookies()).filter((cookie) => !isTicket(cookie));
      const cookie = [...signedIn, ...tickets].map(({ name, value }) => `${name}=${value}`).join('; ');
      expect(await ben.get('data', { cookie })).toMatchObject({ status: 403 });
      await pool.until({ activeTickets: 2 });
    }),
  240_000,
);

test(
  "the app's WebSocket, the waiting room's, and a large upload pass through nginx",
  () =>
    behindNginx(deployment({ name: 'greeter' }), { maxScaledPods: 0 }, async ({ browser, visitor }) => {
      // The health check is a page that takes no ticket.
      const signedIn = (user: string) => browser(user, undefined, '_ticket/healthz');
      const forged = { 'x-forwarded-for': '192.0.2.1', 'x-forwarded-prefix': '/x' };
      const anna = await visitor(await signedIn('anna'), forged);
      const ben = await visitor(await signedIn('ben'));
      expect((await anna.request('GET', '')).text).toContain('Signed-in example');
      const { headers } = await (await anna.enter()).visit();
      expect(headers).toMatchObject({
        host: new URL(anna.entry).host,
        [HEADER]: 'anna@example.org',
        'x-forwarded-for': `127.0.0.1, ${NGINX}`,
      });
      expect(headers).not.toHaveProperty('x-forwarded-prefix');
      const upload = await anna.request('POST', 'upload', {}, 'x'.repeat(3_000_000));
      expect(upload.json.body).toHaveLength(3_000_000);
      const socket = await anna.connect();
      expect(await echo(socket, 'hello')).toBe('hello');

      await ben.ask();
      const watch = await ben.watch();
      await Promise.all([once(socket, 'close'), anna.leave()]);
      await eventually(() => expect(watch.offered).toBe(true));
      expect(await ben.ask()).toMatchObject({ status: 201 });
      expect(await echo(await ben.connect(), 'my turn')).toBe('my turn');
    }),
  240_000,
);
