/**
 * Follows docs/guides/tutorial.md with its own files and commands, and goes on to a crash and a maintenance. Example names,
 * addresses and ports change, the app gets a button that crashes it, and the second pool logs its users.
 */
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
import { run } from '../support/run.js';
import { tool } from '../tools/tools.js';
import { certificateFor, signIn, startIdentityProvider, startNginx, startServer } from './programs.js';

const HOST = 'apps.localhost';
const block = (text: string) =>
  codeBlock('docs/guides/tutorial.md', text)
    .replaceAll('apps.example.org', HOST)
    .replaceAll('10.244.0.0/16', '127.0.0.1/32')
    .replace('--preset shiny', `$& --set port=${gatewayPort}`)
    .replace('--sign-in', '$& --set identity.logUsers=true');

const CAUSE = 'Error: cannot allocate vector of size 7.5 Gb';
/** Like most apps, it has printed much else by the time it fails. */
const withCrashButton = (app: string) =>
  app.replace('fluidPage(', '$&actionButton("crash", "Crash"), ').replace(
    'function(input, output, session) {',
    `$&
  observeEvent(input$crash, {
    for (part in 1:60) message("Reading part ", part, " of the survey")
    message("${CAUSE}")
    quit(status = 3)
  })`,
  );

/** Stands in for 9001. */
let gatewayPort: number;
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
  writeFileSync(join(folder, 'app.R'), withCrashButton(block('library(shiny)')));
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

async function execute(script: string) {
  const [program, ...args] = shell(script);
  return (await promisify(execFile)(program, args)).stdout;
}

/** Runs the tutorial's code block that has this text. */
const type = (text: string) => execute(block(text));

async function clickTo(page: Page, clicks: number) {
  await sees(page, `Clicks so far: ${clicks - 1}`);
  await page.getByRole('button', { name: 'Click' }).click();
  await sees(page, `Clicks so far: ${clicks}`);
}

/** oauth2-proxy, with the arguments and the Secret of the Deployment that was applied. Returns its port. */
async function startSignIn(ingressPort: number) {
  const port = await freePort();
  const { spec } = JSON.parse(await plane.kubectl('get deployment sign-in -n ticketpool -o json'.split(' ')));
  spec.template.spec.containers[0].command = [tool('oauth2-proxy')];
  const pod = { ...spec.template, metadata: { name: 'sign-in', namespace: 'ticketpool' } };
  const launch = await planLaunch(plane.store, pod, port, folder);
  const argv = launch.argv.map((word) =>
    word
      .replace('/oauth2/callback', `:${ingressPort}$&`)
      .replace('0.0.0.0:4180', `127.0.0.1:${port}`)
      .replace('ticketpool.ticketpool.svc:9001', `127.0.0.1:${gatewayPort}`),
  );
  await startServer(['env', ...[...launch.variables].map((pair) => pair.join('=')), ...argv], port);
  return port;
}

/** The example nginx, with TLS, in the Ingress controller's place. */
async function startIngress(port: number, signInPort: number) {
  const tls = `ssl_certificate ${folder}/tls.crt; ssl_certificate_key ${folder}/tls.key;`;
  const site = readFileSync('manifests/entrances/nginx.conf', 'utf8')
    .replace('0.0.0.0:8080;', `127.0.0.1:${port} ssl; ${tls}`)
    .replaceAll(/192\.0\.2\.\d:9001/g, `127.0.0.1:${signInPort}`);
  await startNginx(site, port);
}

/** Anna crashes her process of `reports`. The help desk finds out why by her name, and by what her page shows. */
async function crashAndAskWhy(anna: Page, operatorLog: () => string) {
  await anna.getByRole('button', { name: 'Crash' }).click();
  await sees(anna, 'The app crashed, or was stopped.');
  const [, reference] = /Reference: (\w+)/.exec(await anna.getByText('Reference: ').innerText())!;
  const history = async (flags: string) => {
    writeFileSync(join(folder, 'operator.log'), operatorLog());
    return (await execute(`ticketpool history ${flags} operator.log`)).trim().split('\n').slice(1);
  };
  await eventually(() => expect(operatorLog()).toContain('pod-lost'));
  const rows = await history('--user anna@example.org');
  expect(rows).toEqual([
    expect.stringMatching(
      `${reference} +library/reports +anna@example.org .* pod-lost .*exit code 3: .*${CAUSE}`,
    ),
  ]);
  expect(await history(`--reference ${reference}`)).toEqual(rows);
}

/** A holder of `reports` is warned, loses the session at the start, waits, and gets a new one at the end. */
async function watchMaintenance(holder: Page) {
  const maintenance = (flags: string) => execute(`ticketpool maintenance reports -n library ${flags}`);
  await maintenance("--in 1h --message 'We are loading the new survey.'");
  await sees(holder, /Maintenance starts on .* and ends every session/);
  await sees(holder, 'We are loading the new survey.');
  await clickTo(holder, 2);

  expect(await maintenance('--in 0s --wait')).toContain('No session is left, and the pool admits nobody.');
  await sees(holder, 'The app was closed for maintenance.');
  await holder.getByRole('link', { name: 'Get a new ticket' }).click();
  await sees(holder, 'The app is closed for maintenance.');
  await maintenance('--cancel');
  await sees(holder, 'Clicks so far: ');
}

test("on the user's machine, two tabs get an R process each and the third waits", async () => {
  gatewayPort = await freePort();
  // The shell gives way to `local`, so that stopping the one stops the other.
  const [create, runLocally] = block('ticketpool local').trim().split(' | ');
  const local = await startServer(shell(`exec ${runLocally} --admin-port 0 < <(${create})`), gatewayPort);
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

test('on a cluster, two apps share one directory and one sign-in, a crash is found by its user, and a maintenance closes only its own pool', async () => {
  await type('ticketpool manifests');
  gatewayPort = await freePort();
  const operator = await startInstalledReplica(plane, 'ticketpool', { defaultPort: gatewayPort });
  cleanUps.push(startPods(plane, folder), () => operator.stop());
  await operator.passesProbes();

  const issuer = await startIdentityProvider('my-client-id', 'my-client-secret');
  cpSync(certificateFor(HOST), folder, { recursive: true });
  await type('create secret');
  writeFileSync(
    join(folder, 'sign-in.yaml'),
    block('# sign-in.yaml').replace('https://login.example.org', issuer),
  );
  await type('apply -f sign-in.yaml');
  const port = await freePort();
  await startIngress(port, await startSignIn(port));
  await type('kubectl create namespace lab');

  const directory = `https://${HOST}:${port}/`;
  const app = `https://my-app.${HOST}:${port}/`;
  const browser = async (email: string, groups: string[]) => {
    const page = await newPage({ ignoreHTTPSErrors: true });
    await signIn(page, directory, email, groups);
    return page;
  };
  const open = (page: Page, name: string) => page.getByRole('link', { name }).click();
  const laptop = await browser('anna@example.org', ['choir', 'stats-101']);
  await open(laptop, 'my-app');
  await sees(laptop, 'Hello, anna@example.org!');
  await clickTo(laptop, 1);
  const phone = await browser('anna@example.org', ['stats-101']);
  await phone.goto(app);
  await clickTo(phone, 2);

  const outsider = await browser('eve@example.org', []);
  await outsider.goto(app);
  await sees(outsider, 'You have no access to this app');
  await outsider.setExtraHTTPHeaders({
    'X-Forwarded-Email': 'anna@example.org',
    'X-Forwarded-Groups': 'stats-101',
  });
  expect((await outsider.reload())!.status()).toBe(403);
  expect((await type('ticketpool tickets')).match(/\S+@example\.org/g)).toEqual(['anna@example.org']);

  await type('kubectl create namespace library');
  await eventually(async () => {
    await laptop.goto(directory);
    expect(await laptop.getByRole('link', { name: 'reports' }).count()).toBe(1);
  }, 60_000);
  await open(laptop, 'reports');
  await sees(laptop, 'Hello, anna@example.org!');
  await clickTo(laptop, 1);

  // `ticketpool check` is stopped by the real sign-in, and gets through it with a browser's cookie.
  const check = (...flags: string[]) => {
    const command = [COMMAND, 'check', `https://reports.${HOST}:${port}/`, '--hold', '0.2', ...flags];
    return run(['env', `NODE_EXTRA_CA_CERTS=${folder}/tls.crt`, ...command]);
  };
  await expect(check()).rejects.toThrow('A sign-in is in the way');
  const cookies = (await outsider.context().cookies(directory)).map(({ name, value }) => `${name}=${value}`);
  expect(await check('--header', `Cookie: ${cookies.join('; ')}`)).toContain('1 of 1 visitor passed');

  await outsider.setExtraHTTPHeaders({});
  await outsider.goto(directory);
  expect(await outsider.getByRole('link').allInnerTexts()).toEqual(['reports']);
  await open(outsider, 'reports');
  await clickTo(outsider, 1);
  await crashAndAskWhy(laptop, operator.log);
  await watchMaintenance(outsider);
  // Neither has touched Anna's session in the other app.
  await clickTo(phone, 3);
}, 400_000);
