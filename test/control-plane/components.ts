/** The command lines of the control plane's three processes, and the files that they name. */
import { generateKeyPairSync } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';

const CONTROLLERS =
  'deployment,replicaset,garbagecollector,namespace,serviceaccount,disruption,resourcequota';
const AUDIT_POLICY = {
  apiVersion: 'audit.k8s.io/v1',
  kind: 'Policy',
  omitStages: ['RequestReceived'],
  rules: [{ level: 'None', users: ['system:apiserver', 'controller-manager'] }, { level: 'Metadata' }],
};

export interface Layout {
  readonly folder: string;
  readonly ports: { readonly api: number; readonly etcd: number; readonly etcdPeer: number };
  /** By user name. Each of them may do anything. */
  readonly tokens: { readonly admin: string; readonly 'controller-manager': string };
  readonly audit: boolean;
  readonly nodeNetwork?: NodeNetwork;
}

/** What the control plane must know to serve real nodes. */
export interface NodeNetwork {
  /** The API server's, in place of loopback. */
  readonly address: string;
  readonly serviceRange: string;
  /** How long after its node has died a Pod is evicted. */
  readonly tolerationSeconds: number;
}

const flags = (values: Record<string, string | number | boolean>) =>
  Object.entries(values).map(([name, value]) => `--${name}=${value}`);

export function writeApiServerFiles({ folder, tokens }: Layout): void {
  const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const users = Object.entries(tokens).map(([user, token]) => `${token},${user},${user},system:masters\n`);
  writeFileSync(join(folder, 'service-account.key'), privateKey.export({ type: 'sec1', format: 'pem' }));
  writeFileSync(join(folder, 'tokens.csv'), users.join(''));
  writeFileSync(join(folder, 'audit-policy.json'), JSON.stringify(AUDIT_POLICY));
}

export function etcdFlags({ folder, ports }: Layout): string[] {
  const [client, peer] = [ports.etcd, ports.etcdPeer].map((port) => `http://127.0.0.1:${port}`);
  return flags({
    'data-dir': join(folder, 'etcd'),
    'listen-client-urls': client,
    'advertise-client-urls': client,
    'listen-peer-urls': peer,
    'initial-advertise-peer-urls': peer,
    'initial-cluster': `default=${peer}`,
    'unsafe-no-fsync': true,
    'log-level': 'warn',
  });
}

export function apiServerFlags({ folder, ports, audit, nodeNetwork }: Layout): string[] {
  return flags({
    'etcd-servers': `http://127.0.0.1:${ports.etcd}`,
    'bind-address': '127.0.0.1',
    'advertise-address': '127.0.0.1',
    'secure-port': ports.api,
    // The reconciler refuses a loopback address.
    'endpoint-reconciler-type': 'none',
    'service-cluster-ip-range': '10.0.0.0/24',
    'cert-dir': folder,
    'token-auth-file': join(folder, 'tokens.csv'),
    'authorization-mode': 'RBAC',
    'service-account-issuer': 'https://kubernetes.default.svc',
    'service-account-key-file': join(folder, 'service-account.key'),
    'service-account-signing-key-file': join(folder, 'service-account.key'),
    // OpenShift has it on, and it asks more of whoever sets an owner.
    'enable-admission-plugins': 'OwnerReferencesPermissionEnforcement',
    // This gives Pods a field, schedulingGroup, that the client library has no model for.
    'feature-gates': 'GenericWorkload=true',
    'runtime-config': 'scheduling.k8s.io/v1alpha2=true',
    ...(audit && {
      'audit-policy-file': join(folder, 'audit-policy.json'),
      'audit-log-path': join(folder, 'audit.log'),
    }),
    ...(nodeNetwork && {
      'bind-address': nodeNetwork.address,
      'advertise-address': nodeNetwork.address,
      'endpoint-reconciler-type': 'lease',
      'service-cluster-ip-range': nodeNetwork.serviceRange,
      'kubelet-preferred-address-types': 'InternalIP',
      'default-unreachable-toleration-seconds': nodeNetwork.tolerationSeconds,
    }),
  });
}

export function controllerManagerFlags({ folder, nodeNetwork }: Layout, kubeconfig: string): string[] {
  return flags({
    kubeconfig,
    controllers: CONTROLLERS,
    'leader-elect': false,
    'secure-port': 0,
    'kube-api-qps': 1000,
    'kube-api-burst': 2000,
    ...(nodeNetwork && { controllers: '*', 'root-ca-file': join(folder, 'apiserver.crt') }),
  });
}
