/** Which container of a Pod is the app, and where it listens. */
import { isIP } from 'node:net';
import { Annotation, SIDECAR_PORT } from '../../api/names.js';
import type { Container, Pod, PodSpec, PodTemplate } from '../../api/objects.js';
import { withLastSlash } from '../routing/address.js';
import type { SidecarAddress } from '../sidecar-protocol.js';
import type { Backend } from '../tickets/session.js';
import type { TicketTerms } from '../ledger/format.js';

type Wanted = TicketTerms['backend'];

const DEFAULT_PORT = 80;

function portNumber(text: string | undefined): number | undefined {
  const port = /^\d{1,5}$/.test(text ?? '') ? Number(text) : 0;
  return port >= 1 && port <= 65535 ? port : undefined;
}

/** The containers that run for as long as the Pod does: the ordinary ones, then the sidecars among the init containers. */
function longRunning({ containers, initContainers = [] }: PodSpec): Container[] {
  return [...containers, ...initContainers.filter(({ restartPolicy }) => restartPolicy === 'Always')];
}

export function containerNames(spec: PodSpec): string[] {
  return longRunning(spec).map(({ name }) => name);
}

function tcpPorts(containers: readonly Container[]): NonNullable<Container['ports']> {
  return containers.flatMap(({ ports = [] }) => ports).filter(({ protocol = 'TCP' }) => protocol === 'TCP');
}

/** A port's name or number as a number. Where several containers declare the name, the first counts. */
function resolvePort(asked: number | string, containers: readonly Container[]): number | undefined {
  return portNumber(String(asked)) ?? tcpPorts(containers).find(({ name }) => name === asked)?.containerPort;
}

function annotatedPort({ metadata: { annotations = {} } = {} }: PodTemplate): number | string | undefined {
  return annotations[Annotation.port]?.trim() ?? portNumber(annotations[Annotation.k8sTicketPort]);
}

function portOf(pod: PodTemplate, wanted: Wanted): number | undefined {
  const asked = annotatedPort(pod) ?? wanted.port;
  if (asked === undefined) return tcpPorts(pod.spec.containers)[0]?.containerPort ?? DEFAULT_PORT;
  const all = longRunning(pod.spec);
  return resolvePort(asked, [...all.filter(({ name }) => name === wanted.container), ...all]);
}

function declaring(port: number | undefined, containers: readonly Container[]): Container | undefined {
  return containers.find((one) => tcpPorts([one]).some(({ containerPort }) => containerPort === port));
}

/** The port on which a Pod of this template will have its app. Undefined for a name that only a webhook adds. */
export function appPortOfTemplate(template: PodTemplate, wanted: Wanted): number | undefined {
  return portOf(template, wanted);
}

export function declaresPort(spec: PodSpec, port: number): boolean {
  return declaring(port, longRunning(spec)) !== undefined;
}

/** The Pod's containers that its owner wrote, as opposed to those that a mesh or a webhook has injected. */
function ownContainers(pod: Pod, names: readonly string[] = []): Container[] {
  const all = longRunning(pod.spec);
  const named = (name: string | undefined): Container[] => all.filter((one) => one.name === name);
  const inTemplate = names.flatMap(named);
  if (inTemplate.length > 0) return inTemplate;
  return [...named(pod.metadata.annotations?.[Annotation.defaultContainer]), ...all];
}

/**
 * Settles which port and container of this Pod are the app's, given the names of its template's containers. A ticket
 * stores the result, so that every replica reaches the same port without knowing the template.
 */
export function pinBackend(pod: Pod, wanted: Wanted, names?: readonly string[]): Wanted {
  const own = ownContainers(pod, names);
  const ownFirst = [...own, ...longRunning(pod.spec)];
  const port =
    wanted.port === undefined
      ? (tcpPorts(own.filter((one) => pod.spec.containers.includes(one)))[0]?.containerPort ?? DEFAULT_PORT)
      : (resolvePort(wanted.port, ownFirst) ?? wanted.port);
  const app = declaring(resolvePort(annotatedPort(pod) ?? port, ownFirst), own) ?? own[0];
  return { port, path: wanted.path, container: app?.name };
}

function plainPath(text: string | undefined): string | undefined {
  if (text === undefined) return undefined;
  const path = withLastSlash(`/${text.trim().replace(/^\/+/, '')}`);
  const plain = /^[-\w.~!$&'()*+,=:@%/]{1,513}$/.test(path) && !/\/(\.|%2e){1,2}\//i.test(path);
  return plain ? path : undefined;
}

/** A malformed annotation of ours is an error. One of k8sTicket's is passed over, as `migrate` does. */
function pathOf(pod: Pod, wanted: Wanted): string | undefined {
  const { [Annotation.path]: ours, [Annotation.k8sTicketPath]: theirs } = pod.metadata.annotations ?? {};
  return ours === undefined ? (plainPath(theirs) ?? wanted.path) : plainPath(ours);
}

export function sidecarOf({ metadata: { annotations = {} }, status }: Pod): SidecarAddress | undefined {
  const host = status?.podIP ?? '';
  if (!annotations[Annotation.sidecar] || !isIP(host)) return undefined;
  return { host, port: portNumber(annotations[Annotation.sidecarPort]) ?? SIDECAR_PORT };
}

export function backendOf(pod: Pod, wanted: Wanted): Backend | undefined {
  const host = pod.status?.podIP ?? '';
  const port = portOf(pod, wanted);
  const path = pathOf(pod, wanted);
  return isIP(host) && port && path ? { host, port, path, sidecarPort: sidecarOf(pod)?.port } : undefined;
}

/** Why the Pod cannot be served even once it has an IP address. */
export function backendProblem(pod: Pod, wanted: Wanted): string | undefined {
  if (!portOf(pod, wanted)) {
    const asked = pod.metadata.annotations?.[Annotation.port] ?? wanted.port;
    return `it has no port ${JSON.stringify(String(asked).slice(0, 64))}; fix spec.backend.port or its ${Annotation.port} annotation`;
  }
  return pathOf(pod, wanted) ? undefined : `its path annotation is no plain URL path; fix ${Annotation.path}`;
}

/** The container that holds the visitors' state. For a ticket that names none: the one with the port, else the first. */
export function appContainer(pod: Pod, wanted: Wanted): Container | undefined {
  const all = longRunning(pod.spec);
  return all.find(({ name }) => name === wanted.container) ?? declaring(portOf(pod, wanted), all) ?? all[0];
}
