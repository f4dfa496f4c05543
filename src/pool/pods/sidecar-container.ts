/** The container that `session.sidecar` adds to scaled Pods. */
import { Annotation, SIDECAR_CONTAINER, SIDECAR_PORT } from '../../api/names.js';
import type { Pod, PodSpec, PodTemplate } from '../../api/objects.js';
import type { PoolSettings } from '../pool-settings.js';
import { Reason, type Explanation } from '../status/condition-reasons.js';
import { appPortOfTemplate, declaresPort } from './app-port-and-path.js';

const FEWEST_SOCKETS = 128;
const SOCKETS_PER_TICKET = 4;
/** Node.js itself, the 64 MiB that all sockets may keep for resending, and as much again that awaits collection. */
const BASE_MEBIBYTES = 192;
/** What a socket may keep beside that: its allowance, and the buffers of its two connections. */
const MEBIBYTES_PER_SOCKET = 0.5;
const TOKEN_FOLDER = '/var/run/secrets/kubernetes.io/serviceaccount';
const EMPTY_VOLUME = 'ticketpool-no-token';

export interface Sidecar {
  readonly image: string;
  readonly appPort: number;
  readonly maxSockets: number;
}

/** Fields that templates keep, and the cached Pods do not. */
interface TemplateSpec extends PodSpec {
  readonly containers: readonly (PodSpec['containers'][number] & {
    readonly resources?: { readonly limits?: { readonly cpu?: unknown } };
  })[];
  readonly hostNetwork?: boolean;
  readonly securityContext?: { readonly runAsUser?: number };
  readonly volumes?: readonly object[];
}

function obstacleIn(spec: TemplateSpec, appPort: number): string | undefined {
  if (appPort === SIDECAR_PORT || declaresPort(spec, SIDECAR_PORT))
    return `the template uses port ${SIDECAR_PORT}, which the sidecar needs. Move that to another port.`;
  if (spec.hostNetwork)
    return `with hostNetwork, Pods would share port ${SIDECAR_PORT}. Turn hostNetwork off.`;
  if ([...spec.containers, ...(spec.initContainers ?? [])].some(({ name }) => name === SIDECAR_CONTAINER))
    return `the template has a container named ${SIDECAR_CONTAINER}. Rename it.`;
  return undefined;
}

/** The sidecar of the pool's new Pods, or why they get none although the spec asks for one. */
export function chooseSidecar(
  { spec, terms }: PoolSettings,
  template: PodTemplate | undefined,
  image: string | undefined,
): { readonly sidecar?: Sidecar; readonly problem?: Explanation } {
  if (!spec.session.sidecar || !template) return {};
  const none = (why: string): { problem: Explanation } => ({
    problem: { reason: Reason.SidecarUnavailable, message: `Pods get no sidecar: ${why}` },
  });
  if (!image) return none('the operator has no --sidecar-image. Give it its own image there.');
  if (spec.maxScaledPods === 0) return none('only scaled Pods have one, and maxScaledPods is 0. Raise it.');
  const appPort = appPortOfTemplate(template, terms.backend);
  if (!appPort)
    return none("the template does not declare the app's port. Give spec.backend.port as a number.");
  const obstacle = obstacleIn(template.spec, appPort);
  if (obstacle) return none(obstacle);
  const maxSockets = Math.max(FEWEST_SOCKETS, SOCKETS_PER_TICKET * spec.ticketsPerPod);
  return { sidecar: { image, appPort, maxSockets } };
}

/**
 * The container comes last and declares no port, so that no release takes it for the app. It has no readiness probe:
 * a Pod whose sidecar hangs can still serve.
 */
export function withSidecar(spec: TemplateSpec, { image, appPort, maxSockets }: Sidecar): object {
  const httpGet = { path: '/healthz', port: SIDECAR_PORT };
  const container = {
    name: SIDECAR_CONTAINER,
    image,
    args: ['sidecar', `--app-port=${appPort}`, `--max-sockets=${maxSockets}`],
    env: [
      { name: 'POD_IP', valueFrom: { fieldRef: { fieldPath: 'status.podIP' } } },
      // By default the young generation grows to 16 MiB or more under traffic, in each Pod.
      { name: 'NODE_OPTIONS', value: '--max-semi-space-size=1' },
      // Otherwise each of Node.js's threads keeps freed memory of its own.
      { name: 'MALLOC_ARENA_MAX', value: '1' },
    ],
    resources: {
      requests: { cpu: '10m', memory: '32Mi' },
      limits: {
        memory: `${Math.ceil(BASE_MEBIBYTES + MEBIBYTES_PER_SOCKET * maxSockets)}Mi`,
        // A quota on CPU limits refuses a Pod unless every container has one.
        ...(spec.containers.every(({ resources }) => resources?.limits?.cpu) && { cpu: '250m' }),
      },
    },
    startupProbe: { httpGet, periodSeconds: 1, timeoutSeconds: 5, failureThreshold: 120 },
    livenessProbe: { httpGet, periodSeconds: 10, timeoutSeconds: 5, failureThreshold: 6 },
    terminationMessagePolicy: 'FallbackToLogsOnError',
    securityContext: {
      runAsNonRoot: true,
      // Otherwise the user is the image's, the Pod's, or the one that OpenShift assigns.
      ...(spec.securityContext?.runAsUser === 0 && { runAsUser: 1000 }),
      allowPrivilegeEscalation: false,
      readOnlyRootFilesystem: true,
      capabilities: { drop: ['ALL'] },
      seccompProfile: { type: 'RuntimeDefault' },
    },
    // Kubernetes mounts the Pod's token into every container that has nothing else in that place.
    volumeMounts: [{ name: EMPTY_VOLUME, mountPath: TOKEN_FOLDER, readOnly: true }],
  };
  return {
    ...spec,
    containers: [...spec.containers, container],
    volumes: [...(spec.volumes ?? []), { name: EMPTY_VOLUME, emptyDir: {} }],
  };
}

/** What a user can do about a container that does not run, if it is the sidecar. */
export function sidecarAdvice(pod: Pod, container: string, reason: string): string {
  if (container !== SIDECAR_CONTAINER || !pod.metadata.annotations?.[Annotation.sidecar]) return '';
  return reason.includes('Image')
    ? " (the sidecar's image must be pullable in this namespace; see the template's imagePullSecrets)"
    : ` (that is the sidecar, which needs port ${SIDECAR_PORT} of the Pod)`;
}
