import { expect, test } from '@jest/globals';
import { startRig } from './rig.js';
import { ONE_FREE } from './test-ticket-service.js';

const listed = (key: string, more: object = {}, spec: object = {}) => ({
  key,
  basePath: `/${key}/`,
  spec: { listing: {}, ...spec },
  ...more,
});
const linksOf = ({ text }) => [...text.matchAll(/<a href="([^"]*)"/g)].map(([, href]) => href);

test('lists, by title, the listed pools that this visitor may use at this host', async () => {
  const signedIn = { identityHeader: 'x-user' };
  const identity = { header: 'x-user', groupsHeader: 'x-groups', allowGroups: ['lab'] };
  const { ask, service } = await startRig(
    [
      listed('public'),
      listed('members', signedIn),
      listed('lab', signedIn, { identity }),
      listed('named', { domain: 'site.test' }),
      listed('elsewhere', { domain: 'other.test' }),
      listed('hidden-here', { basePath: '/named/' }),
      listed('subdomains', { mode: 'Subdomain' }),
      listed('left', { current: false }),
      { key: 'unlisted', basePath: '/unlisted/' },
    ],
    { trusted: '127.0.0.1' },
  );
  const links = async (more) => linksOf(await ask('/', { headers: { host: 'site.test', ...more } }));
  const everybody = ['/named/', '/public/', '/subdomains/'];
  expect(await links({})).toEqual(everybody);
  expect(await links({ 'x-user': 'bob' })).toEqual(['/members/', ...everybody]);
  expect(await links({ 'x-user': 'bob', 'x-groups': 'lab' })).toEqual(['/lab/', '/members/', ...everybody]);
  expect(await links({ host: '192.0.2.1' })).toEqual(['/named/', '/public/']);
  expect(service.requests).toEqual([]);
});

test('is only at /, on a port with several pools, and only if it would list any', async () => {
  const { ask, route } = await startRig([listed('a'), listed('b')]);
  expect(await ask('/?from=x')).toMatchObject({
    status: 200,
    cookies: [],
    headers: { 'cache-control': 'no-store' },
  });
  expect([(await ask('/x')).status, (await ask('/', { method: 'POST' })).status]).toEqual([404, 404]);
  route(listed('a'));
  expect((await ask('/')).headers.location).toBe('/a/');
  route(listed('a', { domain: 'other.test' }), { key: 'b' });
  expect(await ask('/')).toMatchObject({ status: 404, json: { reason: 'NotFound' } });
  route(listed('a'), { key: 'root', basePath: '/' });
  expect((await ask('/')).text).toContain('Title of root');
});

test('gives the free slots, or the wait', async () => {
  const { ask, service } = await startRig([listed('a'), { key: 'b' }]);
  const full = { freeTickets: 0, estimatedWaitSeconds: null };
  for (const [availability, status] of [
    [{}, '1 slot free'],
    [{ freeTickets: 12 }, '12 slots free'],
    [{ ...full, canAddPods: true }, 'Starts when you open it'],
    [full, 'No slot free just now'],
    [{ ...full, waiting: 3, estimatedWaitSeconds: 240 }, '3 waiting · Estimated wait: about 4 minutes'],
    [{ ...full, state: 'paused' }, 'Paused'],
    [{ ...full, state: 'unavailable' }, 'Not available just now'],
  ] as const) {
    service.availabilities.set('a', { ...ONE_FREE, ...availability });
    expect((await ask('/')).text).toContain(`>${status}</p>`);
  }
});

test('keeps a pool’s texts as text, and has no script', async () => {
  const markup = '"><script>alert(1)</script>';
  const spec = { listing: { description: markup }, waitingRoom: { logo: `data:image/svg+xml,${markup}` } };
  const { ask } = await startRig([listed(markup, { basePath: '/a/' }, spec), listed('b')]);
  const { text, headers } = await ask('/');
  expect([text.includes('<script'), text.split('&#60;script').length - 1]).toEqual([false, 3]);
  expect(headers['content-security-policy']).toMatch(/^default-src 'none'; style-src 'sha256-/);
});

test('leaves out logos beyond 2 MiB, and no pool', async () => {
  const waitingRoom = { logo: 'data:image/png;base64,'.padEnd(65_536, 'A') };
  const { ask } = await startRig(Array.from({ length: 40 }, (_, n) => listed(`p${n}`, {}, { waitingRoom })));
  const page = await ask('/');
  expect([linksOf(page).length, page.text.split('<img').length - 1]).toEqual([40, 32]);
});

test('speaks the language of its pools if they agree, else the browser’s', async () => {
  const german = { waitingRoom: { language: 'de' } };
  const { ask, route } = await startRig([listed('a', {}, german), listed('b', {}, german)]);
  const page = async () => (await ask('/', { headers: { 'accept-language': 'fr' } })).text;
  expect(await page()).toContain('<h1>Wählen Sie eine App</h1>');
  route(listed('a', {}, german), listed('b'));
  expect(await page()).toContain('<h1>Choisissez une application</h1>');
});

test.each([
  ['en', /Next: Exam<br>Wed, Jul 1, 2:00\s–\s4:00\sPM \(Europe.Berlin\)<br>55 of 60 slots ready/],
  ['de', /Als Nächstes: Exam<br>Mi.*14:00–16:00.*<br>55 von 60 Plätzen bereit/],
  ['fr', /À venir\s: Exam<br>mer.*14:00.*16:00.*<br>Places prêtes\s: 55 sur 60/],
  ['es', /Próximamente: Exam<br>mié.*14:00.*16:00.*<br>55 de 60 plazas listas/],
])(
  'shows the next window in its own zone, with how many slots are ready, in %s',
  async (language, expected) => {
    const { ask, service } = await startRig([listed('a'), { key: 'b' }]);
    const times = { start: '2099-07-01T12:00:00Z', end: '2099-07-01T14:00:00Z', timeZone: 'Europe/Berlin' };
    service.availabilities.set('a', {
      ...ONE_FREE,
      window: { name: 'Exam', tickets: 60, ready: 55, open: false, ...times },
    });
    expect((await ask('/', { headers: { 'accept-language': language } })).text).toMatch(expected);
  },
);
