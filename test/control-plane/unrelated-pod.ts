import { createHash } from 'node:crypto';

const hex = (text: string, length: number) =>
  createHash('sha256').update(text).digest('hex').slice(0, length);
const uuid = (text: string) => hex(text, 32).replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');

/** A running Pod of somebody else's Deployment, as the API server lists it: about 8 KB, ten to a ReplicaSet. */
export function unrelatedPod(namespace: string, index: number) {
  const app = `service-${Math.floor(index / 10)}`;
  const hash = hex(app, 10);
  const name = `${app}-${hash}-${hex(`${index}`, 5)}`;
  const time = (seconds: number) =>
    new Date(Date.UTC(2026, 0, 1, 0, index, seconds)).toISOString().replace('.000', '');
  const podIP = `10.${(index >> 16) & 255}.${(index >> 8) & 255}.${index & 255}`;
  const conditions = ['PodReadyToStartContainers', 'Initialized', 'Ready', 'ContainersReady', 'PodScheduled'];
  return {
    metadata: {
      namespace,
      name,
      uid: uuid(name),
      resourceVersion: `${100_000_000 + index}`,
      generation: 1,
      creationTimestamp: time(0),
      labels: {
        'app.kubernetes.io/name': app,
        'app.kubernetes.io/part-of': 'shop',
        'pod-template-hash': hash,
      },
      annotations: { 'example.org/settings': hex(name, 64).repeat(40) },
      ownerReferences: [
        {
          apiVersion: 'apps/v1',
          kind: 'ReplicaSet',
          name: `${app}-${hash}`,
          uid: uuid(app),
          controller: true,
        },
      ],
    },
    spec: {
      nodeName: `worker-${index % 200}.example.org`,
      containers: [
        {
          name: 'server',
          image: `registry.example.org/${app}:1`,
          ports: [{ name: 'http', containerPort: 8080, protocol: 'TCP' }],
          env: Array.from({ length: 40 }, (_, n) => ({
            name: `SETTING_${n}`,
            value: hex(`${name}${n}`, 64),
          })),
        },
      ],
    },
    status: {
      phase: 'Running',
      podIP,
      podIPs: [{ ip: podIP }],
      conditions: conditions.map((type, n) => ({ type, status: 'True', lastTransitionTime: time(n) })),
      containerStatuses: [
        {
          name: 'server',
          ready: true,
          restartCount: 0,
          image: `registry.example.org/${app}:1`,
          imageID: `sha256:${hex(app, 64)}`,
          containerID: `containerd://${hex(name, 64)}`,
          state: { running: { startedAt: time(2) } },
        },
      ],
    },
  };
}
