/** Pages as a browser reads them once the session script's tag is in. */
import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from '@jest/globals';
import { eventually } from '../support/eventually.js';
import { startRig } from '../gateway/rig.js';
import { sees, useChromium } from './chromium.js';

const newPage = useChromium();

/** Notes whether the session script ran before the app's first, and how many tags the app finds beside its own. */
const APP =
  '<script nonce="n">before = [Symbol.for("ticketpool.session") in window, document.scripts.length - 1]</script>';
const RAN = [true, 0];
const utf8 = (text) => Buffer.from(`<!doctype html>${text}<p>é`);
const UTF8 = { 'content-type': 'text/html; charset=utf-8' };

/** Browsers send Sec-Fetch headers to 127.0.0.1, and none over plain HTTP to a name under .test. */
async function start(host = '127.0.0.1', timing = {}) {
  const rig = await startRig({ spec: { session: { injectScript: true } } }, { timing });
  const { path, cookie, ticket } = await rig.take();
  const page = await newPage();
  const origin = `http://${host}:${rig.port}`;
  const [name, value] = cookie.split('=');
  await page.context().addCookies([{ name, value, url: origin }]);
  function answerWith(body, headers = {}) {
    rig.app.handle = (_req, res) => res.writeHead(200, { 'content-type': 'text/html', ...headers }).end(body);
  }
  return { ...rig, page, ticket, answerWith, address: origin + path };
}

test('the script runs first and holds the ticket, and the page keeps its mode and its characters', async () => {
  const { page, ticket, answerWith, address } = await start();
  const pages: [string, Buffer, object?][] = [
    ['no head', utf8(APP), UTF8],
    ['gzip', gzipSync(utf8(APP)), { ...UTF8, 'content-encoding': 'gzip' }],
    ['a byte order mark', Buffer.from(`\ufeff<!-- <head> --><!doctype html>${APP}é`)],
    ['UTF-16', Buffer.from(`\ufeff<!doctype html><head>${APP}</head>é`, 'utf16le').swap16()],
    ['a late charset', utf8(`${APP}<p>`.padEnd(980) + '<meta charset=utf-8>')],
    ['a base on another host', utf8(`<base href="http://cdn.invalid/">${APP}`), UTF8],
    ['a nonce', utf8(APP), { ...UTF8, 'content-security-policy': "script-src 'nonce-n' 'strict-dynamic'" }],
    [
      'a nonce in a meta tag',
      utf8(`<meta http-equiv=content-security-policy content="script-src 'nonce-n'">${APP}`),
      UTF8,
    ],
  ];
  for (const [name, body, headers] of pages) {
    answerWith(body, headers);
    await page.goto(address);
    const seen = await page.evaluate('[before, document.compatMode, document.body.innerText.trim()]');
    expect([name, seen]).toEqual([name, [RAN, 'CSS1Compat', 'é']]);
    await eventually(() => expect([name, ticket.open.size]).toEqual([name, 1]));
    await page.goto('about:blank');
    await eventually(() => expect(ticket.open.size).toBe(0));
  }
});

test('a page whose policy forbids the script works as before, with no violation', async () => {
  const { page, answerWith, address, warnings } = await start();
  const complaints: string[] = [];
  page.on('console', (message) => /Security.Policy/.test(message.text()) && complaints.push(message.text()));
  answerWith(utf8(APP), { ...UTF8, 'content-security-policy': "script-src 'unsafe-inline'" });
  await page.goto(address);
  await page.reload();
  expect([await page.evaluate('before'), complaints, warnings.length]).toEqual([[false, 0], [], 1]);
});

test.each(['127.0.0.1', 'site.test'])(
  'at %s, a form’s answer gets the script, and saved or fetched HTML does not',
  async (host) => {
    const { page, answerWith, address } = await start(host);
    const body = utf8(
      `${APP}<a href="file.html" download>Save</a><form method="post"><button>Send</button></form>`,
    );
    answerWith(body, UTF8);
    await page.goto(address);
    const fetched = await page.evaluate(
      "fetch('part', { headers: { accept: 'text/html' } }).then((answer) => answer.text())",
    );
    const [download] = await Promise.all([page.waitForEvent('download'), page.getByText('Save').click()]);
    expect([fetched, readFileSync(await download.path(), 'utf8')]).toEqual([String(body), String(body)]);

    answerWith(utf8(`${APP}Received`), UTF8);
    await page.getByText('Send').click();
    await sees(page, 'Received');
    expect(await page.evaluate('before')).toEqual(RAN);
  },
);

test.each([
  ['injected', false],
  ['injected, and also part of the app', true],
])('React 18 hydrates the whole document when the script is %s', async (_how, ownTag) => {
  const { page, app, address } = await start();
  const sources = ['react', 'react-dom', ...(ownTag ? ['_ticket/session.js'] : []), 'hydrate'];
  const hydrate = `
    const h = React.createElement, served = document.querySelector('p');
    window.errors = [];
    function Page() {
      React.useEffect(() => void (window.kept = served.isConnected), []);
      const scripts = ${JSON.stringify(sources)}.map((src) => h('script', { src, key: src, defer: true }));
      return h('html', null, h('head', null, h('title', null, 't'), h('base', { target: '_self' }), scripts), h('body', null, h('p', null, 'text')));
    }
    ReactDOM.hydrateRoot(document, h(Page), { onRecoverableError: ({ message }) => errors.push(message) });`;
  const tags = sources.map((src) => `<script src="${src}" defer=""></script>`).join('');
  app.handle = ({ url }, res) => {
    const name = url!.slice(1);
    res.setHeader('content-type', name ? 'text/javascript' : 'text/html');
    if (name.startsWith('react'))
      return res.end(readFileSync(`node_modules/${name}/umd/${name}.production.min.js`));
    res.end(
      name
        ? hydrate
        : `<!doctype html><html><head><title>t</title><base target="_self">${tags}</head><body><p>text</p></body></html>`,
    );
  };
  await page.goto(address);
  await page.waitForFunction('window.kept !== undefined');
  expect(await page.evaluate('[kept, errors]')).toEqual([true, []]);
});

// "http:" and "https:" allow requests, and no WebSocket.
describe('under a policy that bars the socket', () => {
  const POLICY = { ...UTF8, 'content-security-policy': 'default-src http: https:' };

  test('the script holds the ticket all the same, and tells of its limit and its end', async () => {
    const { page, answerWith, address, ticket, service, warnings } = await start('site.test', { beat: 1500 });
    answerWith(utf8(''), POLICY);
    await page.goto(address);
    await eventually(() => expect(ticket.deadlineListeners.size).toBe(1));
    const [first] = ticket.open;
    await eventually(() => expect([ticket.open.size, ticket.open.has(first)]).toEqual([1, false]));
    service.setTimeLeft(ticket.uid, { reason: 'lifetime', inMs: 20_000 });
    await sees(page, /0:20|0:1\d/);
    service.end(ticket.uid, 'idle');
    await sees(page, 'Get a new ticket');
    expect(warnings).toEqual([]);
  });

  test('keepalive.js holds it too, until the page is left', async () => {
    const { page, answerWith, address, ticket } = await start('site.test');
    answerWith(utf8('<script src="_ticket/keepalive.js"></script>'), {
      ...POLICY,
      'cache-control': 'no-transform',
    });
    await page.goto(address);
    await eventually(() => expect(ticket.deadlineListeners.size).toBe(1));
    await page.close();
    await eventually(() => expect(ticket.open.size).toBe(0));
  });
});

test('the log tells of a ticket that went idle under a page whose script never ran', async () => {
  const { page, answerWith, address, ticket, service, warnings } = await start('site.test');
  // The gateway cannot know the scheme of a page behind a proxy, so takes this policy to allow the script.
  answerWith(utf8(''), { ...UTF8, 'content-security-policy': 'default-src https:' });
  await page.goto(address);
  service.end(ticket.uid, 'idle');
  expect(warnings).toEqual([expect.stringMatching(/"pool":"ns\/app".*never connected/)]);
});
