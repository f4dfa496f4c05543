import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { get } from 'node:https';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { GROUP, PLURAL } from '../../src/api/names.js';
import { ClusterStore } from '../../src/kube/cluster-store.js';
import { loadKubeConfig } from '../../src/kube/kubeconfig.js';
import type { Kind, ObjectName } from '../../src/kube/store.js';
import { eventually } from '../support/eventually.js';
import { freePort } from '../support/free-port.js';
import { findBinaries, type Binaries } from './binaries.js';
import {
  apiServerFlags,
  controllerManagerFlags,
  etcdFlags,
  writeApiServerFiles,
  type Layout,
  type NodeNetwork,
} from './components.js';
import { runTethered, tetheredFolder, type Tethered } from './tether.js';

const CRD_FILE = fileURLToPath(new URL('../../crds/ticketpools.yaml', import.meta.url));
const BOOT_MS = 100_000;
const Namespaces: Kind = { apiVersion: 'v1', kind: 'Namespace' };
const ServiceAccounts: Kind = { apiVersion: 'v1', kind: 'ServiceAccount' };

export interface ControlPlaneOptions {
  /** Install the TicketPool CRD. @default true */
  readonly crd?: boolean;
  /** Record requests for `auditEvents`. @default false */
  readonly audit?: boolean;
  /** Serve real nodes, with every controller. @default on loopback, with the controllers that need no node */
  readonly nodeNetwork?: NodeNetwork;
}

export interface KubeconfigOptions {
  /** Act as this ServiceAccount, which must exist, in its namespace. @default the admin */
  readonly serviceAccount?: ObjectName;
  /** A fault proxy's `url`. @default the API server's */
  readonly server?: string;
  readonly namespace?: string;
}

export interface AuditEvent {
  readonly verb: string;
  readonly stage: string;
  readonly requestURI: string;
  readonly userAgent?: string;
  readonly user: { readonly username: string };
  readonly objectRef?: Partial<
    Record<'apiGroup' | 'resource' | 'subresource' | 'namespace' | 'name', string>
  >;
  readonly responseStatus?: { readonly code: number };
}

/** etcd, kube-apiserver and kube-controller-manager. There is no scheduler and no kubelet. */
export class ControlPlane {
  readonly binaries: Binaries = findBinaries();
  readonly url: string;
  /** Removed by `stop`, so tests may put files here too. */
  readonly folder: string;
  /** The API server's self-signed certificate, which is also the CA. */
  readonly certificateFile: string;
  /** The admin's kubeconfig file. */
  readonly kubeconfig: string;
  /** Acts as the admin. */
  readonly store: ClusterStore;
  private readonly layout: Layout;
  private readonly removeFolder: () => Promise<void>;
  private readonly processes = new Map<keyof Binaries, Tethered>();

  constructor(ports: Layout['ports'], { audit = false, nodeNetwork }: ControlPlaneOptions) {
    ({ path: this.folder, remove: this.removeFolder } = tetheredFolder('ticketpool-control-plane-'));
    const tokens = { admin: randomUUID(), 'controller-manager': randomUUID() };
    this.layout = { folder: this.folder, ports, tokens, audit, nodeNetwork };
    this.url = `https://${nodeNetwork?.address ?? '127.0.0.1'}:${ports.api}`;
    this.certificateFile = join(this.folder, 'apiserver.crt');
    this.kubeconfig = this.writeKubeconfig({ token: tokens.admin });
    this.store = new ClusterStore(loadKubeConfig(this.kubeconfig));
  }

  get adminToken(): string {
    return this.layout.tokens.admin;
  }

  async boot(crd: boolean): Promise<void> {
    writeApiServerFiles(this.layout);
    this.run('etcd', etcdFlags(this.layout));
    await this.startApiServer();
    // First, because a running garbage collector learns of a new kind up to 30 s late.
    if (crd) await this.installCrd();
    const kubeconfig = this.writeKubeconfig({ token: this.layout.tokens['controller-manager'] });
    this.run('kube-controller-manager', controllerManagerFlags(this.layout, kubeconfig));
    await this.awaitServiceAccount('default');
  }

  /** Runs kubectl, as the admin unless told otherwise. Resolves to its output; rejects with its error text. */
  kubectl(args: readonly string[], { input = '', kubeconfig = this.kubeconfig } = {}): Promise<string> {
    const env = { ...process.env, KUBECONFIG: kubeconfig, KUBECACHEDIR: join(this.folder, 'kubectl-cache') };
    return new Promise((resolve, reject) => {
      const options = { env, timeout: BOOT_MS, maxBuffer: 2 ** 26 };
      const child = execFile(this.binaries.kubectl, args, options, (error, stdout, stderr) => {
        if (error) reject(new Error(`kubectl ${args.join(' ')}: ${stderr || error.message}`));
        else resolve(stdout);
      });
      // A command that reads no input may be gone before it is written.
      child.stdin!.on('error', () => undefined).end(input);
    });
  }

  async installCrd(file = CRD_FILE): Promise<void> {
    await this.kubectl(['apply', '--validate=false', '-f', file]);
    await this.until(() => this.kubectl(['get', `${PLURAL}.${GROUP}`]));
  }

  /** A new namespace that is ready to take Pods. */
  async createNamespace(name = `test-${randomUUID().slice(0, 8)}`): Promise<string> {
    await this.store.create(Namespaces, { metadata: { name } });
    await this.awaitServiceAccount(name);
    return name;
  }

  /** The path of a new kubeconfig file. */
  async kubeconfigFor({ serviceAccount, server, namespace }: KubeconfigOptions): Promise<string> {
    const token = serviceAccount ? await this.tokenFor(serviceAccount) : this.adminToken;
    return this.writeKubeconfig({ token }, { server, namespace: namespace ?? serviceAccount?.namespace });
  }

  async tokenFor({ namespace, name }: ObjectName): Promise<string> {
    return (await this.kubectl(['create', 'token', name, '--namespace', namespace])).trim();
  }

  /** The path of a new kubeconfig file with this `user` entry. */
  writeKubeconfig(user: object, { server = this.url, namespace }: KubeconfigOptions = {}): string {
    const path = join(this.folder, `kubeconfig-${randomUUID().slice(0, 8)}`);
    const config = {
      apiVersion: 'v1',
      kind: 'Config',
      clusters: [{ name: 'local', cluster: { server, 'certificate-authority': this.certificateFile } }],
      users: [{ name: 'local', user }],
      contexts: [{ name: 'local', context: { cluster: 'local', user: 'local', namespace } }],
      'current-context': 'local',
    };
    writeFileSync(path, JSON.stringify(config), { mode: 0o600 });
    return path;
  }

  /** The requests so far, without the control plane's own. A watch has an event at its start and at its end. */
  auditEvents(): AuditEvent[] {
    if (!this.layout.audit) throw new Error('Start the control plane with { audit: true }');
    const lines = readFileSync(join(this.folder, 'audit.log'), 'utf8').split('\n');
    return lines.slice(0, -1).map((line) => JSON.parse(line));
  }

  /** Kills the API server. etcd keeps the objects, and the controller manager waits. */
  async stopApiServer(): Promise<void> {
    await this.processes.get('kube-apiserver')?.stop();
    this.processes.delete('kube-apiserver');
  }

  async startApiServer(): Promise<void> {
    if (!this.processes.has('kube-apiserver')) this.run('kube-apiserver', apiServerFlags(this.layout));
    await this.until(() => this.askIfReady());
  }

  async stop(): Promise<void> {
    this.store.close();
    await Promise.all([...this.processes.values()].map((tethered) => tethered.stop()));
    await this.removeFolder();
  }

  private run(tool: keyof Binaries, flags: readonly string[]): void {
    this.processes.set(tool, runTethered([this.binaries[tool], ...flags], join(this.folder, `${tool}.log`)));
  }

  private askIfReady(): Promise<void> {
    const headers = { Authorization: `Bearer ${this.adminToken}` };
    const options = { ca: readFileSync(this.certificateFile), headers, agent: false, timeout: 5000 };
    return new Promise((resolve, reject) => {
      const request = get(`${this.url}/readyz`, options, (response) => {
        if (response.resume().statusCode === 200) resolve();
        else reject(new Error(`The API server's /readyz answers ${response.statusCode}`));
      });
      request.on('error', reject).on('timeout', () => request.destroy());
    });
  }

  private async awaitServiceAccount(namespace: string): Promise<void> {
    await this.until(async () => {
      if (await this.store.get(ServiceAccounts, { namespace, name: 'default' })) return;
      throw new Error(`The controller manager made no ServiceAccount in ${namespace}`);
    });
  }

  /** Waits for `check` to pass, but not for a process that has died. */
  private async until(check: () => Promise<unknown>): Promise<void> {
    const dead = await eventually(async () => {
      const [tool] = [...this.processes].find(([, tethered]) => !tethered.isRunning()) ?? [];
      if (!tool) await check();
      return tool;
    }, BOOT_MS);
    if (!dead) return;
    throw new Error(`${dead} ended:\n${readFileSync(join(this.folder, `${dead}.log`), 'utf8').slice(-2000)}`);
  }
}

/** One for each test file: start it in `beforeAll`, and `stop` it in `afterAll`. */
export async function startControlPlane({ crd = true, ...options }: ControlPlaneOptions = {}) {
  const ports = { api: await freePort(), etcd: await freePort(), etcdPeer: await freePort() };
  const plane = new ControlPlane(ports, options);
  try {
    await plane.boot(crd);
  } catch (error) {
    await plane.stop();
    throw error;
  }
  return plane;
}
