/** The TicketPool that serves a Deployment as k8sTicket did. */
import { checkSpec, shown, type SpecProblem } from '../api/check-spec.js';
import { Annotation, API_VERSION, DEFAULT_ADMIN_PORT, DEFAULT_PEER_PORT, KIND } from '../api/names.js';
import { specSchema } from '../api/schema.js';
import type { TicketPoolSpec } from '../api/types.generated.js';
import { isLabelValue } from '../files/check-metadata.js';
import { Annotations, K8STICKET, textAt } from './annotations.js';

export const SWITCH = ['metadata', 'labels', K8STICKET];
export const APP_NAME = `${K8STICKET}.deployment.app.name`;
const PORT = `${K8STICKET}.deployment.port`;
const ANNOTATIONS = ['metadata', 'annotations'];
const TEMPLATE = ['spec', 'template', 'metadata'];

export type MigratedPool = {
  readonly apiVersion: string;
  readonly kind: string;
  readonly metadata: { readonly name: string; readonly namespace?: string };
  readonly spec: TicketPoolSpec;
};

type Warn = (warning: SpecProblem) => void;

function fitsSpec(fields: object): boolean {
  return checkSpec({ deploymentRef: { name: 'any' }, ...fields }).valid;
}

/** The port is always written, since a pool without one takes the first containerPort where k8sTicket took 80. */
function backendOf(deployment: object, warn: Warn): TicketPoolSpec['backend'] {
  const annotations = new Annotations(deployment, [...TEMPLATE, 'annotations'], warn);
  const port = annotations.port(Annotation.k8sTicketPort, 80);
  const path = annotations.read(Annotation.k8sTicketPath, '/', 'a plain URL path', (text) => {
    // Charts for k8sTicket write the path without its slashes.
    const absolute = text.startsWith('/') ? text : `/${text}`;
    return fitsSpec({ backend: { path: absolute } }) ? absolute : undefined;
  });
  annotations.warnOfOthers();
  return { port, path };
}

function podSelectorOf(deployment: object, appName: string, warn: Warn): TicketPoolSpec['podSelector'] {
  const field = [...TEMPLATE, 'labels', APP_NAME];
  if (!isLabelValue(appName)) {
    warn({ field, message: `no label can hold ${shown(appName)}, so the pool has no podSelector` });
    return undefined;
  }
  if (textAt(deployment, field) !== appName) {
    warn({
      field,
      message: `is not ${shown(appName)}, so k8sTicket did not serve this Deployment's own Pods under that name; the pool will`,
    });
  }
  return { matchLabels: { [APP_NAME]: appName } };
}

export function poolFor(deployment: object, warn: Warn): MigratedPool {
  const name = textAt(deployment, ['metadata', 'name']) ?? '';
  const namespace = textAt(deployment, ['metadata', 'namespace']) || undefined;
  const annotations = new Annotations(deployment, ANNOTATIONS, warn);
  const count = (setting: string, byDefault: number, field: keyof TicketPoolSpec): number =>
    annotations.count(`${K8STICKET}.deployment.${setting}`, byDefault, specSchema.properties?.[field]);

  const appName = annotations.read(APP_NAME, name, 'a name that fits a URL', (text) =>
    fitsSpec({ appName: text }) ? text : undefined,
  );
  const dns = annotations.flag(`${K8STICKET}.ingress.dns`, false);
  annotations.ignore(
    `${K8STICKET}.deployment.ingress.dns`,
    `k8sTicket's released code ignores this spelling too. For Subdomain mode, set ${K8STICKET}.ingress.dns`,
  );
  const podSelector = podSelectorOf(deployment, appName, warn);
  const spec: TicketPoolSpec = {
    deploymentRef: { name },
    ...(podSelector && { podSelector }),
    appName,
    port: annotations.port(PORT, 9001),
    ticketsPerPod: count('tickets.max', 1, 'ticketsPerPod'),
    spareTickets: count('tickets.spare', 2, 'spareTickets'),
    maxScaledPods: count('pods.max', 1, 'maxScaledPods'),
    cooldownSeconds: count('pods.cooldown', 10, 'cooldownSeconds'),
    ...(textAt(deployment, SWITCH) !== 'true' && { paused: true }),
    backend: backendOf(deployment, warn),
    ...(dns && { routing: { mode: 'Subdomain', singleLabel: false } }),
  };
  annotations.warnOfOthers();
  if (spec.port === DEFAULT_ADMIN_PORT || spec.port === DEFAULT_PEER_PORT) {
    const flag = spec.port === DEFAULT_ADMIN_PORT ? '--admin-port' : '--peer-port';
    warn({
      field: [...ANNOTATIONS, PORT],
      message: `${spec.port} is the operator's own port; change the pool's port, or the operator's ${flag}`,
    });
  }
  return { apiVersion: API_VERSION, kind: KIND, metadata: { name, ...(namespace && { namespace }) }, spec };
}
