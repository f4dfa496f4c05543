/** Follows docs/tutorial.md with its own files and commands. Only example names, addresses and ports change. */
import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import type { Page } from 'playwright-core';
import { planLaunch } from '../../src/local/launch.js';
import { need } from '../apps/visit.js';
import { sees, useChromium } from '../browser/chromium.js';
import { startInstalledReplica, startPods } from '../cluster/installed-replica.js';
import { startControlPlane, type ControlPlane } from '../control-plane/control-plane.js';
import { codeBlock } from '../package/code-block.js';
import { COMMAND } from '../support/cluster-backend.js';
import { eventually } from '../support/eventually.js';
import { freePort } from '../support/free-port.js';
import { tool } from '../tools/tools.js';
import { certificateFor, signIn, startIdentityProvider, startNginx, startServer } from './programs.js';

const HOST = 'shiny.test';
const block = (text: string) =>
  codeBlock('docs/tutorial.md', text)
    .replaceAll('shiny.example.org', HOST)
    .replaceAll('10.244.0.0/16', '127.0.0.1/32');

let plane: ControlPlane;
let folder: string;
let variables: string[];
const cleanUps: (() => unknown)[] = [];
const newPage = useChromium();

beforeAll(async () => {
  need('R Shiny', 'Rscript', '-e', 'library(shiny)');
  plane = await startControlPlane({ crd: false });
  cleanUps.push(() => plane.stop());
  folder = join(plane.folder, 'my-app');
  const bin = join(plane.folder, 'bin');
  for (const path of [folder, bin]) mkdirSync(path);
  symlinkSync(COMMAND, join(bin, 'ticketpool'));
  symlinkSync(plane.binaries.kubectl, join(bin, 'kubectl'));
  variables = [
    `PATH=${bin}${delimiter}${process.env.PATH}`,
    `KUBECONFIG=${plane.kubeconfig}`,
    `HOME=${plane.folder}`,
  ];
  writeFileSync(join(folder, 'app.R'), block('library(shiny)'));
  writeFileSync(join(folder, 'app.yaml'), block('# app.yaml'));
});
afterAll(async () => {
  for (const cleanUp of cleanUps.reverse()) await cleanUp();
});

/** A command line that runs a script in the user's folder. */
const shell = (script: string) => [
  'env',
  '-C',
  folder,
  ...variables,
  'bash',
  '-euo',
  'pipefail',
  '-c',
  script,
];

async function type(text: string) {
  const [program, ...args] = shell(block(text));
  return (await promisify(execFile)(program, args)).stdout;
}

function savePool(file: string, port: number) {
  writeFileSync(join(folder, file), block(`# ${file}`).replace('spec:', `spec:\n  port: ${port}`));
}

async function clickTo(page: Page, clicks: number) {
  await sees(page, `Clicks so far: ${clicks - 1}`);
  await page.getByRole('button', { name: 'Click' }).click();
  await sees(page, `Clicks so far: ${clicks}`);
}

/** oauth2-proxy, with the arguments and the Secret of the Deployment that was applied. Returns its port. */
async function startSignIn(gatewayPort: number) {
  const port = await freePort();
  const { spec } = JSON.parse(await plane.kubectl('get deployment sign-in -n ticketpool -o json'.split(' ')));
  spec.template.spec.containers[0].command = [tool('oauth2-proxy')];
  const pod = { ...spec.template, metadata: { name: 'sign-in', namespace: 'ticketpool' } };
  const launch = await planLaunch(plane.store, pod, port, folder);
  const argv = launch.argv.map((word) =>
    word
      .replace('0.0.0.0:4180', `127.0.0.1:${port}`)
      .replace('ticketpool.ticketpool.svc:9001', `127.0.0.1:${gatewayPort}`),
  );
  await startServer(['env', ...[...launch.variables].map((pair) => pair.join('=')), ...argv], port);
  return port;
}

/** The example nginx, with TLS, in the Ingress controller's place. Returns the app's URL. */
async function startIngress(signInPort: number) {
  const port = await freePort();
  const tls = `ssl_certificate ${folder}/tls.crt; ssl_certificate_key ${folder}/tls.key;`;
  const site = readFileSync('manifests/entrances/nginx.conf', 'utf8')
    .replace('0.0.0.0:8080;', `127.0.0.1:${port} ssl; ${tls}`)
    .replaceAll(/192\.0\.2\.\d:9001/g, `127.0.0.1:${signInPort}`);
  await startNginx(site, port);
  return `https://${HOST}:${port}/`;
}

test("on the user's machine, two tabs get an R process each and the third waits", async () => {
  const port = await freePort();
  savePool('try.yaml', port);
  const script = `exec ${block('ticketpool local').trim()} --admin-port 0`;
  const local = await startServer(shell(script), port);
  const entry = await eventually(() => /http:\/\/\S+\/my-app\//.exec(local.log())![0]);
  const context = (await newPage()).context();
  const tabs = [await context.newPage(), await context.newPage(), await context.newPage()];
  for (const tab of tabs.slice(0, 2)) {
    await tab.goto(entry, { waitUntil: 'commit' });
    await sees(tab, 'Hello, stranger!');
    await clickTo(tab, 1);
  }
  await tabs[2].goto(entry, { waitUntil: 'commit' });
  await sees(tabs[2], /you are next/i);
  await local.stop();
}, 240_000);

test('on a cluster, a member signs in and finds the same R process in a second browser, and an outsider is refused', async () => {
  await type('ticketpool manifests');
  const port = await freePort();
  const operator = await startInstalledReplica(plane, 'ticketpool', { defaultPort: port });
  cleanUps.push(startPods(plane, folder), () => operator.stop());
  await operator.passesProbes();

  savePool('pool.yaml', port);
  await type('kubectl create namespace lab');

  const issuer = await startIdentityProvider('my-client-id', 'my-client-secret');
  cpSync(certificateFor(HOST), folder, { recursive: true });
  await type('create secret');
  writeFileSync(
    join(folder, 'sign-in.yaml'),
    block('# sign-in.yaml').replace('https://login.example.org', issuer),
  );
  await type('apply -f sign-in.yaml');
  const address = await startIngress(await startSignIn(port));

  const browser = async (email: string, groups: string[]) => {
    const page = await newPage({ ignoreHTTPSErrors: true });
    await signIn(page, address, email, groups);
    return page;
  };
  const laptop = await browser('anna@example.org', ['choir', 'stats-101']);
  await sees(laptop, 'Hello, anna@example.org!');
  await clickTo(laptop, 1);
  await clickTo(await browser('anna@example.org', ['stats-101']), 2);

  const outsider = await browser('eve@example.org', []);
  await sees(outsider, 'You have no access to this app');
  await outsider.setExtraHTTPHeaders({
    'X-Forwarded-Email': 'anna@example.org',
    'X-Forwarded-Groups': 'stats-101',
  });
  expect((await outsider.reload())!.status()).toBe(403);
  expect((await type('ticketpool tickets')).match(/\S+@example\.org/g)).toEqual(['anna@example.org']);
}, 400_000);
