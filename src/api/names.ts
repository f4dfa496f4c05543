/** The names by which TicketPool is known in the Kubernetes API. Users' objects hold them: never change one. */
export const GROUP = 'ticketpool.dev';
export const VERSION = 'v1alpha1';
export const API_VERSION = `${GROUP}/${VERSION}`;
export const KIND = 'TicketPool';
export const PLURAL = 'ticketpools';

export const FINALIZER = `${GROUP}/drain`;
/** The Secret that the operator makes for itself, to sign places and to tell its replicas from strangers. */
export const PEER_SECRET = 'ticketpool-peer';

export const Annotation = {
  port: `${GROUP}/port`,
  path: `${GROUP}/path`,
  tickets: `${GROUP}/tickets`,
  /** On a pool: a ledger that holds only the notes of Pods that were removed. */
  ended: `${GROUP}/ended`,
  templateHash: `${GROUP}/template-hash`,
  /** On a scaled Pod: the names of its template's containers, with commas between them. */
  containers: `${GROUP}/containers`,
  /** On a scaled Pod: the name of the aged Pod that it was made to replace. */
  replaces: `${GROUP}/replaces`,
  /** On a scaled Pod: its `safeToEvict` annotation is the operator's, not the template's. */
  managesEviction: `${GROUP}/manages-eviction`,
  /** On a scaled Pod: it has the sidecar, which was made for this port of the app. */
  sidecar: `${GROUP}/sidecar`,
  /** Where the sidecar listens under `ticketpool local`, whose Pods share one address. */
  sidecarPort: `${GROUP}/sidecar-port`,
  k8sTicketPort: 'ipb-halle.de/k8sticket.pod.port',
  k8sTicketPath: 'ipb-halle.de/k8sticket.pod.path',
  defaultContainer: 'kubectl.kubernetes.io/default-container',
  deletionCost: 'controller.kubernetes.io/pod-deletion-cost',
  safeToEvict: 'cluster-autoscaler.kubernetes.io/safe-to-evict',
  doNotDisrupt: 'karpenter.sh/do-not-disrupt',
} as const;

/** `pool` and `occupied` hold the pool's uid, since a pool's name can be too long for a label. */
export const Label = {
  pool: `${GROUP}/pool-uid`,
  occupied: `${GROUP}/occupied`,
  lease: `${GROUP}/lease`,
} as const;

export const DEFAULT_ADMIN_PORT = 9999;
export const DEFAULT_PEER_PORT = 9998;
export const SIDECAR_PORT = 9997;
export const SIDECAR_CONTAINER = 'ticketpool';
