import { ApiObject, Duration, JsonPatch, Size } from 'cdk8s';
import * as kplus from 'cdk8s-plus-28';
import type { Construct } from 'constructs';
import { DEFAULT_ADMIN_PORT, DEFAULT_PEER_PORT } from '../src/api/names.js';
import { OPERATOR_LABELS, operatorMetadata, operatorPods } from './identity.js';
import { labelledDeployment, pullPolicyOf, pullSecret, RESTRICTED } from './pod-defaults.js';

/** How long a stopping replica still takes new connections, while endpoints and ingresses learn that it is going. */
const PRE_STOP_SECONDS = 10;
const EXIT_SECONDS = 20;

/** A replica takes 130 MB, plus up to 40 KB for each session or place. So 1 GiB holds 10,000 of each. */
const DEFAULT_RESOURCES: kplus.ContainerResources = {
  cpu: { request: kplus.Cpu.millis(100) },
  memory: { request: Size.mebibytes(256), limit: Size.gibibytes(1) },
};

/** Where and how the operator's Pods run. The fields have the form that they have in a Pod's spec. */
export interface OperatorPodProps {
  /** @default - requests of 100m and 256Mi, a memory limit of 1Gi, and no CPU limit */
  readonly resources?: kplus.ContainerResources;
  readonly nodeSelector?: Readonly<Record<string, string>>;
  readonly tolerations?: readonly kplus.k8s.Toleration[];
  /** @default - the replicas prefer different nodes and zones, unless this has a podAntiAffinity of its own */
  readonly affinity?: kplus.k8s.Affinity;
  /** Added to the `prometheus.io` annotations, or put in their place. */
  readonly podAnnotations?: Readonly<Record<string, string>>;
  readonly priorityClassName?: string;
}

export interface OperatorDeploymentProps extends OperatorPodProps {
  readonly namespace?: string;
  readonly image: string;
  readonly imagePullSecret?: string;
  readonly replicas: number;
  readonly drainSeconds: number;
  readonly flags: readonly string[];
  readonly serviceAccount: kplus.IServiceAccount;
}

function probe(path: string, periodSeconds: number, failureThreshold: number): kplus.Probe {
  return kplus.Probe.fromHttpGet(path, {
    port: DEFAULT_ADMIN_PORT,
    periodSeconds: Duration.seconds(periodSeconds),
    timeoutSeconds: Duration.seconds(5),
    failureThreshold,
  });
}

function environment(memoryLimit: Size | undefined): Record<string, kplus.EnvValue> {
  // By default Node.js gives its heap only about half of the container's limit, so we give it three quarters.
  // The young generation is fixed at 16 MiB: a larger one costs memory for each session, and with a smaller one
  // the timers of idle connections to Pods survive into the old generation, which is slower to collect.
  const heap = memoryLimit && Math.floor(memoryLimit.toMebibytes() * 0.75);
  return {
    POD_IP: kplus.EnvValue.fromFieldRef(kplus.EnvFieldPaths.POD_IP),
    POD_NAMESPACE: kplus.EnvValue.fromFieldRef(kplus.EnvFieldPaths.POD_NAMESPACE),
    ...(heap && {
      NODE_OPTIONS: kplus.EnvValue.fromValue(`--max-old-space-size=${heap} --max-semi-space-size=16`),
    }),
  };
}

/** cdk8s-plus has its own notation for these fields, or none, so they are patched into the Pod's spec. */
function setPlacement(deployment: kplus.Deployment, props: OperatorPodProps): void {
  const { nodeSelector, tolerations, priorityClassName, affinity } = props;
  const fields = {
    nodeSelector,
    tolerations,
    priorityClassName,
    'affinity/nodeAffinity': affinity?.nodeAffinity,
    'affinity/podAffinity': affinity?.podAffinity,
    'affinity/podAntiAffinity': affinity?.podAntiAffinity,
  };
  for (const [path, value] of Object.entries(fields)) {
    if (value) ApiObject.of(deployment).addJsonPatch(JsonPatch.add(`/spec/template/spec/${path}`, value));
  }
}

export function addOperatorDeployment(scope: Construct, props: OperatorDeploymentProps): kplus.Deployment {
  const resources = { ...DEFAULT_RESOURCES, ...props.resources };
  const deployment = labelledDeployment(scope, OPERATOR_LABELS, {
    metadata: operatorMetadata(props.namespace),
    podMetadata: {
      annotations: {
        'prometheus.io/scrape': 'true',
        'prometheus.io/port': String(DEFAULT_ADMIN_PORT),
        ...props.podAnnotations,
      },
    },
    replicas: props.replicas,
    strategy: kplus.DeploymentStrategy.rollingUpdate({
      maxSurge: kplus.PercentOrAbsolute.absolute(1),
      maxUnavailable: kplus.PercentOrAbsolute.absolute(0),
    }),
    serviceAccount: props.serviceAccount,
    automountServiceAccountToken: true,
    dockerRegistryAuth: pullSecret(scope, props.imagePullSecret),
    terminationGracePeriod: Duration.seconds(PRE_STOP_SECONDS + props.drainSeconds + EXIT_SECONDS),
  });
  deployment.addContainer({
    name: 'operator',
    image: props.image,
    imagePullPolicy: pullPolicyOf(props.image),
    // The manual's kustomize overlay finds the sidecar's image by its position.
    args: ['run', `--sidecar-image=${props.image}`, ...props.flags, `--drain-seconds=${props.drainSeconds}`],
    envVariables: environment(resources.memory?.limit),
    ports: [
      { name: 'admin', number: DEFAULT_ADMIN_PORT },
      { name: 'peer', number: DEFAULT_PEER_PORT },
    ],
    startup: probe('/healthz', 2, 90),
    readiness: probe('/readyz', 5, 3),
    // A restart cuts every connection, so a replica gets a minute to answer.
    liveness: probe('/healthz', 10, 6),
    // Kubernetes 1.28 has no sleep action of its own.
    lifecycle: { preStop: kplus.Handler.fromCommand(['sleep', String(PRE_STOP_SECONDS)]) },
    resources,
    // The user is the image's, or the one that OpenShift assigns.
    securityContext: { ...RESTRICTED, readOnlyRootFilesystem: true },
  });
  // With a weight the rule is a preference, so that a cluster of one node still runs every replica.
  const replicas = operatorPods(scope);
  deployment.scheduling.separate(replicas, { topology: kplus.Topology.HOSTNAME, weight: 100 });
  deployment.scheduling.separate(replicas, { topology: kplus.Topology.ZONE, weight: 50 });
  setPlacement(deployment, props);
  return deployment;
}
