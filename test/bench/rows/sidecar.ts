/** What a sidecar costs: its start, its memory, and the time that it adds to a message. */
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { Annotation } from '../../../src/api/names.js';
import { Pods } from '../../../src/kube/store.js';
import { withSidecar } from '../../../src/pool/pods/sidecar-container.js';
import { TICKETS_PATH } from '../../../src/pool/sidecar-protocol.js';
import { COMMAND } from '../../support/cluster-backend.js';
import { freePort } from '../../support/free-port.js';
import { install } from '../installation.js';
import { upTo } from '../load/lanes.js';
import { MESSAGE } from '../load/payloads.js';
import { residentBytes } from '../machine.js';
import { median } from '../report.js';
import type { Row, Stage } from '../stage.js';
import { open, SCRIPTED } from './session-script.js';

const SOCKETS = 10;
const ECHOES = 500;
const LARGE = Buffer.alloc(100_000, 1);

/** The pages that no other process shares. Those of Node.js itself are shared, here as among a node's sidecars. */
function privateBytes(pid: number): number {
  const sizes = readFileSync(`/proc/${pid}/smaps_rollup`, 'utf8').matchAll(
    /^Private_(?:Clean|Dirty):\s+(\d+)/gm,
  );
  return [...sizes].reduce((sum, [, kibibytes]) => sum + Number(kibibytes) * 1024, 0);
}

/** With the arguments and variables of its container. It shares the backend's core, as it shares the app's Pod. */
async function startSidecar(stage: Stage, port: number, appPort: number) {
  const [{ args, env }] = withSidecar({ containers: [] }, { image: '', appPort, maxSockets: 128 })[
    'containers'
  ];
  const variables = Object.fromEntries(env.map(({ name, value = '127.0.0.1' }) => [name, value]));
  const start = performance.now();
  const child = spawn(stage.setting.node, [COMMAND, ...args, `--port=${port}`], {
    env: { ...process.env, ...variables },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const ended = once(child, 'exit');
  stage.atEnd(() => (child.kill('SIGKILL'), ended));
  const [output] = await Promise.race([once(child.stdout, 'data'), ended]);
  assert.match(String(output), /Listening/);
  return { pid: child.pid!, startMs: performance.now() - start };
}

/** Resolves with the milliseconds that it took. */
async function echo(socket: Awaited<ReturnType<typeof open>>, message: Buffer): Promise<number> {
  const start = performance.now();
  socket.send(message);
  const [data] = await once(socket, 'message');
  const ms = performance.now() - start;
  assert.ok(message.equals(data), 'An echo differs from its message');
  return ms;
}

export const sidecar: Row = {
  about: 'a new sidecar with ten sockets, each echoing 500 small and ten large messages',
  rounds: 9,
  async run(stage) {
    const installation = await install(stage, { pods: 2 });
    const { namespace, visitors, ports, podPorts } = installation;
    const port = await freePort();
    await installation.addPool('with', 1, { session: SCRIPTED, ticketsPerPod: SOCKETS });
    await installation.addPool('without', 1, { session: SCRIPTED });
    const appPort = podPorts.get('with-0')!;
    const annotations = { [Annotation.sidecar]: `${appPort}`, [Annotation.sidecarPort]: `${port}` };
    await stage.setting.plane.store.patch(Pods, { namespace, name: 'with-0' }, { metadata: { annotations } });
    const tickets = await visitors.seatMany('with', SOCKETS);
    const direct = await open(ports.gateway, await visitors.seat('without'), true);
    stage.atEnd(() => direct.terminate());

    const rounds = await stage.eachRound(async () => {
      const { pid, startMs } = await startSidecar(stage, port, appPort);
      const sockets = await Promise.all(tickets.map((ticket) => open(ports.gateway, ticket, true)));
      stage.atEnd(() => sockets.forEach((socket) => socket.terminate()));
      const held = await (await fetch(`http://127.0.0.1:${port}${TICKETS_PATH}`)).json();
      assert.equal(held.length, SOCKETS, 'The sidecar does not hold every socket');
      const times = { with: [] as number[], without: [] as number[] };
      for (const index of upTo(ECHOES * SOCKETS)) {
        times.with.push(await echo(sockets[index % SOCKETS], MESSAGE));
        times.without.push(await echo(direct, MESSAGE));
      }
      const privateMB = privateBytes(pid) / 1e6;
      const residentMB = residentBytes(pid) / 1e6;
      for (const index of upTo(10 * SOCKETS)) await echo(sockets[index % SOCKETS], LARGE);
      const addedMs = median(times.with) - median(times.without);
      return { startMs, addedMs, privateMB, residentMB, afterLargeMB: privateBytes(pid) / 1e6 };
    });
    const values = (name: keyof (typeof rounds)[number]) => rounds.map((round) => round[name]);
    return [
      {
        what: 'Private memory, after the small messages',
        values: values('privateMB'),
        unit: 'MB',
        target: ['under', 25],
      },
      // Node.js lets tens of megabytes of used buffers gather before it collects them.
      { what: '… after 10 MB more, in large messages', values: values('afterLargeMB'), unit: 'MB' },
      { what: 'Resident memory, shared pages included', values: values('residentMB'), unit: 'MB' },
      { what: 'From start to listening', values: values('startMs'), unit: 'ms', target: ['under', 300] },
      { what: 'Added to the median echo', values: values('addedMs'), unit: 'ms', target: ['under', 0.5] },
    ];
  },
};
