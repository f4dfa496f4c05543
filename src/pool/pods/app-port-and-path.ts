/** Where in a Pod the app listens. */
import { isIP } from 'node:net';
import { Annotation } from '../../api/names.js';
import type { Container, Pod } from '../../api/objects.js';
import { withLastSlash } from '../routing/address.js';
import type { Backend } from '../tickets/session.js';
import type { TicketTerms } from '../ledger/format.js';

type Wanted = TicketTerms['backend'];

function portNumber(text: string | undefined): number | undefined {
  const port = /^\d{1,5}$/.test(text ?? '') ? Number(text) : 0;
  return port >= 1 && port <= 65535 ? port : undefined;
}

function portOf(pod: Pod, wanted: Wanted): number | undefined {
  const annotations = pod.metadata.annotations ?? {};
  const asked =
    annotations[Annotation.port]?.trim() ?? portNumber(annotations[Annotation.k8sTicketPort]) ?? wanted.port;
  const number = portNumber(asked?.toString());
  if (number) return number;
  const declared = pod.spec.containers
    .flatMap((container) => container.ports ?? [])
    .filter((port) => (port.protocol ?? 'TCP') === 'TCP');
  if (asked === undefined) return declared[0]?.containerPort ?? 80;
  return declared.find((port) => port.name === asked)?.containerPort;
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

export function backendOf(pod: Pod, wanted: Wanted): Backend | undefined {
  const host = pod.status?.podIP ?? '';
  const port = portOf(pod, wanted);
  const path = pathOf(pod, wanted);
  return isIP(host) && port && path ? { host, port, path } : undefined;
}

/** Why the Pod cannot be served even once it has an IP address. */
export function backendProblem(pod: Pod, wanted: Wanted): string | undefined {
  if (!portOf(pod, wanted)) {
    const asked = pod.metadata.annotations?.[Annotation.port] ?? wanted.port;
    return `it has no port ${JSON.stringify(String(asked).slice(0, 64))}; fix spec.backend.port or its ${Annotation.port} annotation`;
  }
  return pathOf(pod, wanted) ? undefined : `its path annotation is no plain URL path; fix ${Annotation.path}`;
}

/** The container that holds the visitors' state: the one that declares the port, else the first. */
export function appContainer(pod: Pod, wanted: Wanted): Container | undefined {
  const { containers } = pod.spec;
  if (containers.length === 1) return containers[0];
  const port = portOf(pod, wanted);
  return containers.find(({ ports }) => ports?.some((one) => one.containerPort === port)) ?? containers[0];
}
