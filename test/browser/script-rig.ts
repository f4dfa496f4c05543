/** The session script in Chromium, on a gateway whose tickets and app the test controls, behind a network that it can cut. */
import { expect } from '@jest/globals';
import type { Page } from 'playwright-core';
import { CuttableRelay } from '../support/cuttable-relay.js';
import { eventually } from '../support/eventually.js';
import { afterTest, startRig } from '../gateway/rig.js';

const HTML =
  '<!doctype html><html lang="en"><head><meta name="viewport" content="width=device-width"><title>App</title></head><body><main><h1>The app</h1>{body}</main>';

export async function startScript(
  page: Page,
  { policy = '', body = '', injectScript = true, resumes = true } = {},
) {
  const session = { injectScript, ...(resumes && { reconnectSeconds: 60 }) };
  const rig = await startRig({ mode: 'Cookie', basePath: '/', spec: { session } });
  const network = await new CuttableRelay({ host: '127.0.0.1', port: rig.port }).start();
  afterTest(() => network.close());
  rig.app.handle = (req, res) =>
    res
      .writeHead(200, { 'content-type': 'text/html', ...(policy && { 'content-security-policy': policy }) })
      .end(HTML.replace('{body}', req.url === '/frame' ? '' : body));
  const origin = `http://127.0.0.1:${network.port}`;
  async function takeTicket() {
    const { cookie, ticket } = await rig.take({}, '/');
    const [name, value] = cookie.split('=');
    await page.context().addCookies([{ name, value, url: origin }]);
    return ticket;
  }
  const ticket = await takeTicket();
  await page.goto(`${origin}/report?x=1#top`);
  await eventually(() => expect(ticket.open.size).toBeGreaterThan(0));
  return { ...rig, network, page, ticket, takeTicket };
}
