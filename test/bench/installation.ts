import assert from 'node:assert/strict';
import { basename, dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Annotation } from '../../src/api/names.js';
import type { Pod } from '../../src/api/objects.js';
import type { TicketPoolSpec, TicketPoolStatus } from '../../src/api/types.generated.js';
import { Deployments, Pods, TicketPools, type Draft } from '../../src/kube/store.js';
import type { RunnablePod } from '../../src/local/pod-fields.js';
import { statusOf } from '../../src/local/pod-status.js';
import type { AuditEvent } from '../control-plane/control-plane.js';
import { deployment, pod, ticketPool } from '../support/builders.js';
import { clusterBackend, COMMAND } from '../support/cluster-backend.js';
import { eventually } from '../support/eventually.js';
import { freePort } from '../support/free-port.js';
import { inLanes, upTo } from './load/lanes.js';
import { Visitors } from './load/visitors.js';
import { ENVIRONMENT, SERVICE_ACCOUNT } from './manifest.js';
import { PATIENCE_MS, type Stage, type Started } from './stage.js';

const BACKEND = fileURLToPath(new URL('load/backend.ts', import.meta.url));
const WRITES = new Set(['create', 'update', 'patch', 'delete', 'deletecollection']);

export interface Plan {
  /** Names its profile. @default 'operator' */
  readonly label?: string;
  /** How many Pods it will have in all. */
  readonly pods: number;
}

export interface Write extends AuditEvent {
  /** When the API server had answered it, in milliseconds since 1970. */
  readonly at: number;
}

/**
 * The operator as shipped, with the manifest's rights and environment, in a namespace of its own.
 * Its Pods are objects that are marked ready here, each with its own port of one backend process.
 */
export class Installation {
  readonly visitors: Visitors;
  readonly podPorts = new Map<string, number>();

  constructor(
    private readonly stage: Stage,
    readonly namespace: string,
    readonly operator: Started,
    readonly backend: Started,
    readonly ports: { readonly gateway: number; readonly admin: number; readonly backend: readonly number[] },
  ) {
    this.visitors = new Visitors(stage, ports.gateway, this.podPorts);
  }

  async createPool(name: string, spec: Partial<TicketPoolSpec>): Promise<void> {
    await this.store.create(Deployments, this.here(deployment({ name, replicas: 0 })));
    const fixed = { port: this.ports.gateway, podSelector: { matchLabels: { app: name } } };
    const pool = ticketPool(name, { ...fixed, session: { idleTimeoutSeconds: 3600 }, ...spec });
    await this.store.create(TicketPools, this.here(pool));
  }

  /** Resolves when the pool serves, with that many base Pods. */
  async addPool(name: string, pods: number, spec: Partial<TicketPoolSpec>): Promise<void> {
    await this.createPool(name, spec);
    await inLanes(upTo(pods), async (index) => this.markReady(await this.addPod(`${name}-${index}`, name)));
    await this.until(name, { state: 'Ready', readyPods: pods });
    await eventually(() => this.visitors.send({ path: `/${name}/` }, 200), PATIENCE_MS);
  }

  /** Resolves when the pool serves, with one Pod that stands for an app of the caller's at this port. */
  async addPoolForApp(name: string, port: number, spec: Partial<TicketPoolSpec>): Promise<void> {
    await this.createPool(name, spec);
    await this.markReady(await this.addPod(`${name}-0`, name), port);
    await this.until(name, { state: 'Ready', readyPods: 1 });
    const path = spec.routing?.basePath ?? `/${name}/`;
    await eventually(() => this.visitors.send({ path, headers: { accept: 'text/html' } }, 200), PATIENCE_MS);
  }

  addPod(name: string, app: string): Promise<Pod> {
    return this.store.create(Pods, this.here(pod({ name, labels: { app } })));
  }

  async markReady(stored: Pod, port = this.ports.backend[this.podPorts.size]): Promise<void> {
    const { name, creationTimestamp: startedAt } = stored.metadata;
    this.podPorts.set(name, port);
    const report = {
      phase: 'Running',
      state: { running: { startedAt } },
      ready: true,
      restartCount: 0,
    } as const;
    const patch = {
      metadata: { annotations: { [Annotation.port]: String(port) } },
      status: statusOf(stored as RunnablePod, report),
    };
    await this.store.patch(Pods, { namespace: this.namespace, name }, patch, 'status');
  }

  /** Waits until the admin port reports these figures. */
  async until(pool: string, expected: Partial<TicketPoolStatus>): Promise<void> {
    await eventually(async () => {
      const reports = await (await fetch(`http://127.0.0.1:${this.ports.admin}/pools`)).json();
      const status = reports.find(({ name }) => name === pool)?.status;
      assert.deepEqual(
        Object.fromEntries(Object.keys(expected).map((key) => [key, status?.[key]])),
        expected,
      );
    }, PATIENCE_MS);
  }

  /** The operator's writes since that time, refused ones too, from the audit log. */
  writesSince(time: number): Write[] {
    const user = `system:serviceaccount:${this.namespace}:${SERVICE_ACCOUNT}`;
    return (this.stage.setting.plane.auditEvents() as (AuditEvent & { stageTimestamp: string })[])
      .filter((event) => event.user.username === user && WRITES.has(event.verb))
      .map((event) => ({ ...event, at: Date.parse(event.stageTimestamp) }))
      .filter(({ at }) => at >= time);
  }

  private get store() {
    return this.stage.setting.plane.store;
  }

  private here(object: Draft): Draft {
    return { ...object, metadata: { ...object.metadata, namespace: this.namespace } };
  }
}

export const isWriteTo = (resource: string) => (write: Write) => write.objectRef?.resource === resource;

export function describeWrites(writes: readonly Write[]): string {
  const kinds = writes.map(({ verb, objectRef: { resource, subresource } = {} }) =>
    [verb, resource, subresource].join(' ').trim(),
  );
  const counts = [...new Set(kinds)].map((kind) => `${kinds.filter((one) => one === kind).length} × ${kind}`);
  return counts.join(', ') || 'none';
}

async function startOperator(stage: Stage, namespace: string, adminPort: number, label: string) {
  const { plane, node, profilePrefix } = stage.setting;
  const kubeconfig = await plane.kubeconfigFor({ serviceAccount: { namespace, name: SERVICE_ACCOUNT } });
  const earlier = stage.profiles.get(label) ?? [];
  const profile = profilePrefix && `${profilePrefix}-${label}-${earlier.length + 1}.cpuprofile`;
  const command = [
    ...['env', ...ENVIRONMENT, node],
    ...(profile
      ? ['--cpu-prof', `--cpu-prof-dir=${dirname(profile)}`, `--cpu-prof-name=${basename(profile)}`]
      : []),
    ...[COMMAND, 'run', '--namespace', namespace, '--kubeconfig', kubeconfig],
    ...['--host', '127.0.0.1', '--admin-port', String(adminPort), '--peer-port', '0'],
  ];
  const operator = await stage.start('TicketPool', 'measured', command, adminPort);
  if (!profile) return operator;
  let running = true;
  void operator.ended.then(() => (running = false));
  // Only a process that ends in good order writes its profile.
  stage.atEnd(async () => {
    if (!running) return;
    process.kill(operator.pid, 'SIGINT');
    await operator.ended;
    stage.profiles.set(label, [...earlier, profile]);
  });
  return operator;
}

export function startBackend(stage: Stage, ports: readonly number[]): Promise<Started> {
  const command = [process.execPath, ...process.execArgv, BACKEND, ...ports.map(String)];
  return stage.start('backend', 'others', command, ports.at(-1)!);
}

export async function install(stage: Stage, { label = 'operator', pods }: Plan): Promise<Installation> {
  const [gateway, admin, ...backendPorts] = await inLanes(upTo(2 + pods), freePort);
  const { namespace } = await clusterBackend(stage.setting.plane, false);
  const [backend, operator] = await Promise.all([
    startBackend(stage, backendPorts),
    startOperator(stage, namespace, admin, label),
  ]);
  return new Installation(stage, namespace, operator, backend, { gateway, admin, backend: backendPorts });
}

/** With one pool, `app`. */
export async function installPool(stage: Stage, plan: Plan, ticketsPerPod: number): Promise<Installation> {
  const installation = await install(stage, plan);
  await installation.addPool('app', plan.pods, { ticketsPerPod });
  return installation;
}
