/** What a browser keeps of a session, and what it shows once the ticket has ended. */
import { expect, test } from '@jest/globals';
import { eventually } from '../support/eventually.js';
import { startRig, type RouteSpec } from '../gateway/rig.js';
import { WAITING } from '../gateway/test-ticket-service.js';
import { sees, useChromium } from './chromium.js';

const newPage = useChromium();

const PAGE = `<!doctype html><p id="result"></p><script>
  fetch('result.txt').then((answer) => answer.text()).then((text) => (result.textContent = text));
</script>`;

/** The app's /result.txt names the session, and each session's has the same age and ETag. */
async function start(route: RouteSpec, caching: object, files = {}) {
  const rig = await startRig(route);
  const state = { session: 1, notModified: 0 };
  rig.app.handle = (req, res) => {
    const [type, body] =
      files[req.url!] ??
      (req.url === '/result.txt' ? ['text/plain', `session ${state.session}`] : ['text/html', PAGE]);
    const same = Boolean(req.headers['if-none-match'] ?? req.headers['if-modified-since']);
    state.notModified += Number(same);
    res
      .writeHead(same ? 304 : 200, { 'content-type': type, 'service-worker-allowed': '/', ...caching })
      .end(body);
  };
  const page = await newPage();
  const entry = `http://127.0.0.1:${rig.port}/app/`;
  await page.goto(entry);
  await sees(page, 'session 1');
  function endTicket(reason: 'idle' | 'revoked' = 'idle') {
    for (const uid of [...rig.service.tickets.keys()]) rig.service.end(uid, reason);
    state.session += 1;
  }
  return { ...rig, page, entry, state, endTicket };
}

const OLD = { 'last-modified': new Date(0).toUTCString() };

test.each([
  ['only Last-Modified', OLD],
  ['an ETag, and a year', { etag: '"1"', 'cache-control': 'public, max-age=31536000' }],
])('in Cookie mode, with %s, the next session is shown nothing of the last', async (_name, caching) => {
  const { page, entry, state, endTicket, service } = await start({ mode: 'Cookie' }, caching);
  await page.goto(`${entry}second`);
  await sees(page, 'session 1');
  expect(state.notModified).toBeGreaterThan(0);

  await page.goto('about:blank');
  endTicket();
  await page.goto(entry);
  await eventually(async () => expect(await page.locator('#result').innerText()).toBe('session 2'));
  expect(service.tickets.size).toBe(1);

  await page.goto('about:blank');
  endTicket();
  await page.goBack();
  await eventually(async () => expect(await page.locator('#result').innerText()).toBe('session 3'));
});

test('in Path mode, a return to an ended session is told that it has ended', async () => {
  const { page, endTicket } = await start({}, { ...OLD, 'cache-control': 'max-age=3600' });
  const session = page.url();
  await page.goto('about:blank');
  endTicket('revoked');
  expect((await page.goto(session))!.status()).toBe(403);
});

async function startWithWorker(route: RouteSpec, { pages = true, script = 'worker.js' } = {}) {
  const worker = `
    oninstall = (event) => event.waitUntil(caches.open('app').then((cache) =>
      cache.addAll([registration.scope, registration.scope + 'result.txt'])));
    addEventListener('fetch', (event) => (${pages} || event.request.mode !== 'navigate') &&
      event.respondWith(caches.match(event.request, { ignoreVary: true }).then((hit) => hit ?? fetch(event.request))));`;
  const rig = await start(route, {}, { [`/${script}`]: ['text/javascript', worker] });
  await rig.page.evaluate(`(async () => {
    await (await caches.open('app')).put('/other-pool/file', new Response('kept'));
    await navigator.serviceWorker.register('${script}', { scope: './' });
    await navigator.serviceWorker.ready;
  })()`);
  const stored = () =>
    rig.page.evaluate(`(async () => ({
      workers: (await navigator.serviceWorker.getRegistrations()).length,
      cached: (await (await caches.open('app')).keys()).map(({ url }) => new URL(url).pathname),
    }))()`);
  return { ...rig, stored };
}

test.each([
  ['Cookie', 'worker.js', 200],
  ['Path', 'static/worker.js', 403],
] as const)('in %s mode, a reload or two get past a service worker at %s', async (mode, script, status) => {
  const { page, endTicket, service, stored } = await startWithWorker({ mode }, { script });
  endTicket();
  service.answers.push(...Array(20).fill(WAITING));
  expect((await page.reload())!.fromServiceWorker()).toBe(true);
  await eventually(
    async () => expect(await stored()).toEqual({ workers: 0, cached: ['/other-pool/file'] }),
    60_000,
  );
  expect((await page.reload())!.status()).toBe(status);
  await sees(page, mode === 'Cookie' ? 'Your position' : 'Get a new ticket');
});

test('in Cookie mode, a worker that lets page loads pass shows the next session nothing of the last', async () => {
  const { page, entry, endTicket, stored } = await startWithWorker({ mode: 'Cookie' }, { pages: false });
  endTicket();
  await page.goto(entry);
  await sees(page, /session \d/);
  expect(await page.locator('#result').innerText()).toBe('session 2');
  expect(await stored()).toEqual({ workers: 0, cached: ['/other-pool/file'] });
});
