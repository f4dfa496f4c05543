// Starts one browser before its client comes, and serves it to Playwright's `connect`.
import { chromium } from 'playwright-core';

const { CHROMIUM = '/usr/bin/chromium', POD_IP = '127.0.0.1', PORT = '8080' } = process.env;

const server = await chromium.launchServer({
  executablePath: CHROMIUM,
  host: POD_IP,
  port: Number(PORT),
  wsPath: '/',
});
server.on('close', () => process.exit());
