/** What ours is compared with. None of them checks a ticket. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { PAGE_SIZE } from '../../src/kube/cluster-store.js';
import { Pods } from '../../src/kube/store.js';
import type { ControlPlane } from '../control-plane/control-plane.js';
import { pod } from '../support/builders.js';
import { clusterBackend } from '../support/cluster-backend.js';
import { freePort } from '../support/free-port.js';
import type { ListerSettings } from './bare-lister.js';
import type { BareSettings } from './bare-queue.js';
import { startBackend } from './installation.js';
import { upTo } from './load/lanes.js';
import { Visitors } from './load/visitors.js';
import { ENVIRONMENT, SERVICE_ACCOUNT } from './manifest.js';
import type { Stage } from './stage.js';

const PACKAGE = fileURLToPath(new URL('../../node_modules/configurable-http-proxy', import.meta.url));

export const CHP = 'configurable-http-proxy';

export const chpVersion = () =>
  `${CHP} ${JSON.parse(readFileSync(join(PACKAGE, 'package.json'), 'utf8')).version}`;

export async function startChp(stage: Stage, backendPort: number) {
  const port = await freePort();
  const command = [
    ...[stage.setting.node, join(PACKAGE, 'bin', CHP), '--default-target', `http://127.0.0.1:${backendPort}`],
    ...['--ip', '127.0.0.1', '--port', String(port)],
    ...['--api-ip', '127.0.0.1', '--api-port', String(await freePort())],
  ];
  return { port, ...(await stage.start(CHP, 'measured', command, port)) };
}

export async function startNginx(stage: Stage, backendPort: number) {
  const { folder } = stage.setting.plane;
  const port = await freePort();
  const file = join(folder, 'nginx.conf');
  const temporaries = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'];
  writeFileSync(
    file,
    `daemon off; master_process off; pid nginx.pid; error_log stderr; events {}
    http {
      access_log off; keepalive_requests 1000000000;
      ${temporaries.map((name) => `${name}_temp_path nginx-${name};`).join(' ')}
      map $http_upgrade $connection_upgrade { default upgrade; "" ""; }
      upstream app { server 127.0.0.1:${backendPort}; keepalive 64; keepalive_requests 1000000000; }
      server {
        listen 127.0.0.1:${port};
        location / {
          proxy_pass http://app; proxy_http_version 1.1;
          proxy_set_header Host $http_host;
          proxy_set_header Upgrade $http_upgrade; proxy_set_header Connection $connection_upgrade;
          proxy_set_header X-Forwarded-For $remote_addr; proxy_set_header X-Forwarded-Proto $scheme;
        }
      }
    }`,
  );
  return { port, ...(await stage.start('nginx', 'measured', ['nginx', '-p', folder, '-c', file], port)) };
}

/** One of the scripts beside this file, on the operator's Node.js and with its settings. */
async function startBare(stage: Stage, script: string, port: number, args: string[]) {
  const file = fileURLToPath(new URL(`${script}.ts`, import.meta.url));
  const node = [stage.setting.node, ...process.execArgv];
  const command = ['env', ...ENVIRONMENT, ...node, file, ...args];
  return { port, ...(await stage.start(script, 'measured', command, port)) };
}

export async function startBareForwarder(stage: Stage, podPorts: ReadonlyMap<string, number>) {
  const port = await freePort();
  return startBare(stage, 'bare-forwarder', port, [String(port), JSON.stringify([...podPorts])]);
}

/** What a bare program needs to reach a namespace's Pods with the operator's rights. */
async function podAccess(plane: ControlPlane, namespace: string) {
  return {
    podsUrl: `${plane.url}/api/v1/namespaces/${namespace}/pods`,
    token: await plane.tokenFor({ namespace, name: SERVICE_ACCOUNT }),
    certificateFile: plane.certificateFile,
  };
}

export async function startBareLister(stage: Stage, plane: ControlPlane, namespace: string) {
  const settings: ListerSettings = {
    port: await freePort(),
    pageSize: PAGE_SIZE,
    ...(await podAccess(plane, namespace)),
  };
  const file = join(plane.folder, 'bare-lister.json');
  writeFileSync(file, JSON.stringify(settings));
  return startBare(stage, 'bare-lister', settings.port, [file]);
}

/** Serves `/app/` from Pods in a namespace of its own, with one backend behind them. */
export async function startBareQueue(stage: Stage, podCount: number, ticketsPerPod: number) {
  const { plane } = stage.setting;
  const pods = upTo(podCount).map((index) => `app-${index}`);
  const backendPort = await freePort();
  await startBackend(stage, [backendPort]);
  const { namespace } = await clusterBackend(plane, false);
  for (const name of pods)
    await plane.store.create(Pods, { ...pod({ name }), metadata: { name, namespace } });
  const settings: BareSettings = {
    port: await freePort(),
    backendPort,
    ...(await podAccess(plane, namespace)),
    slots: pods.flatMap((name) => Array<string>(ticketsPerPod).fill(name)),
  };
  const file = join(plane.folder, 'bare-queue.json');
  writeFileSync(file, JSON.stringify(settings));
  const gateway = await startBare(stage, 'bare-queue', settings.port, [file]);
  const visitors = new Visitors(stage, gateway.port, new Map(pods.map((name) => [name, backendPort])));
  return { gateway, visitors };
}
