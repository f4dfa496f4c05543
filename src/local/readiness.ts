import http from 'node:http';
import https from 'node:https';
import { connect } from 'node:net';
import { expand, type Launch } from './launch.js';
import { pause } from '../async/pause.js';
import { POD_IP, type Probe, type RunnableContainer } from './pod-fields.js';
import type { ProcessTrees } from './process-trees.js';

/** Until its first success a probe runs this often, whatever its period, so that a Pod is ready promptly. */
const STARTING_PERIOD_MS = 100;

/** Node.js fires a timer of more than 24 days at once, which would turn a long period into a busy loop. */
const timerMs = (seconds: number): number => Math.min(seconds * 1000, 2 ** 31 - 1);

export interface ProbeTarget {
  readonly container: RunnableContainer;
  readonly port: number;
  readonly launch: Launch;
  readonly processes: ProcessTrees;
}

/** The port on which the container would listen in a cluster stands for the one that it was given here. */
function portFor(asked: number | string | undefined, { container, port }: ProbeTarget): number {
  const declared = (container.ports ?? []).map(({ containerPort }) => containerPort);
  const variable = Number(container.env?.find(({ name }) => name === 'PORT')?.value);
  const isAnother =
    typeof asked === 'number' && declared.length > 0 && ![...declared, variable].includes(asked);
  return isAnother ? asked : port;
}

async function passes(
  { exec, httpGet, tcpSocket, timeoutSeconds }: Probe,
  target: ProbeTarget,
): Promise<boolean> {
  const timeoutMs = timerMs(timeoutSeconds || 1);
  let cancel = (): void => {};
  const timer = setTimeout(() => cancel(), timeoutMs);
  try {
    if (exec) {
      const argv = (exec.command ?? []).map((word) => expand(word, target.launch.variables));
      const tree = await target.processes.start({ ...target.launch, argv }, () => {});
      cancel = () => tree.signal('SIGKILL');
      return (await tree.exited) === 0;
    }
    const address = { host: POD_IP, port: portFor((httpGet ?? tcpSocket)?.port, target) };
    return await new Promise<boolean>((resolve) => {
      const connection = httpGet
        ? (httpGet.scheme === 'HTTPS' ? https : http).get(
            {
              ...address,
              path: (httpGet.path ?? '').replace(/^\/?/, '/'),
              headers: Object.fromEntries(
                (httpGet.httpHeaders ?? []).map(({ name, value }) => [name, value]),
              ),
              agent: false,
              // A kubelet checks no certificate either.
              rejectUnauthorized: false,
            },
            (response) => {
              const { statusCode = 0 } = response.on('error', () => {}).resume();
              resolve(statusCode >= 200 && statusCode < 400);
            },
          )
        : connect(address, () => resolve(true));
      connection.on('error', () => resolve(false));
      cancel = () => {
        connection.destroy();
        resolve(false);
      };
    });
  } catch {
    return false;
  } finally {
    clearTimeout(timer);
    if (!exec) cancel();
  }
}

/** Reports each change of readiness until `signal` fires. With no probe, a container is ready once its port opens. */
export async function watchReadiness(
  target: ProbeTarget,
  report: (ready: boolean) => void,
  signal: AbortSignal,
): Promise<void> {
  const probe = target.container.readinessProbe;
  let [ready, started, streak] = [false, false, 0];
  await pause(timerMs(probe?.initialDelaySeconds ?? 0), signal);
  while (!signal.aborted) {
    const passed = await passes(probe ?? {}, target);
    if (signal.aborted) return;
    started ||= passed;
    streak = passed === ready ? 0 : streak + 1;
    if (streak >= (ready ? probe?.failureThreshold || 3 : probe?.successThreshold || 1)) {
      [ready, streak] = [passed, 0];
      report(ready);
      if (!probe) return;
    }
    await pause(started ? timerMs(probe?.periodSeconds || 10) : STARTING_PERIOD_MS, signal);
  }
}
