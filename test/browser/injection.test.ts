/** Pages as a browser reads them once the session script's tag is in. */
import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from '@jest/globals';
import { eventually } from '../support/eventually.js';
import { startRig } from '../unit/gateway/rig.js';
import { sees, useChromium } from './chromium.js';

const newPage = useChromium();

/** Notes which scripts came before the app's first. */
const APP =
  '<script nonce="n">before = [...document.scripts].slice(0, -1).map((tag) => tag.getAttribute("src"))</script>';
const utf8 = (text) => Buffer.from(`<!doctype html>${text}<p>é`);
const UTF8 = { 'content-type': 'text/html; charset=utf-8' };

/** Browsers send Sec-Fetch headers to 127.0.0.1, and none over plain HTTP to a name under .test. */
async function start(host = '127.0.0.1') {
  const rig = await startRig({ spec: { session: { injectScript: true } } });
  const { path, cookie, ticket } = await rig.take();
  const page = await newPage();
  const origin = `http://${host}:${rig.port}`;
  const [name, value] = cookie.split('=');
  await page.context().addCookies([{ name, value, url: origin }]);
  function answerWith(body, headers = {}) {
    rig.app.handle = (_req, res) => res.writeHead(200, { 'content-type': 'text/html', ...headers }).end(body);
  }
  return { ...rig, page, ticket, answerWith, address: origin + path, script: `${path}_ticket/session.js` };
}

test('the script runs first and holds the ticket, and the page keeps its mode and its characters', async () => {
  const { page, ticket, answerWith, address, script } = await start();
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
    expect([name, seen]).toEqual([name, [[script], 'CSS1Compat', 'é']]);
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
  expect([await page.evaluate('before'), complaints, warnings.length]).toEqual([[], [], 1]);
});

test.each(['127.0.0.1', 'site.test'])(
  'at %s, a form’s answer gets the script, and saved or fetched HTML does not',
  async (host) => {
    const { page, answerWith, address, script } = await start(host);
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
    expect(await page.evaluate('before')).toEqual([script]);
  },
);
