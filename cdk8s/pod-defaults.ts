/** What the operator's Deployment and an app's both set, where the defaults of cdk8s-plus do not fit. */
import * as kplus from 'cdk8s-plus-28';
import type { Construct } from 'constructs';

/** What the `restricted` Pod Security level asks of a container. cdk8s-plus sets only half of it. */
export const RESTRICTED: kplus.ContainerSecurityContextProps = {
  ensureNonRoot: true,
  allowPrivilegeEscalation: false,
  capabilities: { drop: [kplus.Capability.ALL] },
  seccompProfile: { type: kplus.SeccompProfileType.RUNTIME_DEFAULT },
};

/**
 * The pull policy that Kubernetes would choose. cdk8s-plus always pulls, which slows each start and fails for an
 * image that was loaded onto a node.
 */
export function pullPolicyOf(image: string): kplus.ImagePullPolicy {
  const pinned = /:[^/]+$/.test(image) && !/:latest(@|$)/.test(image);
  return pinned ? kplus.ImagePullPolicy.IF_NOT_PRESENT : kplus.ImagePullPolicy.ALWAYS;
}

export function pullSecret(scope: Construct, name: string | undefined): kplus.ISecret | undefined {
  return name === undefined ? undefined : kplus.Secret.fromSecretName(scope, 'PullSecret', name);
}

/**
 * A Deployment that finds its Pods by the given labels. cdk8s-plus would use a hash of the construct's path, and
 * since a selector cannot be changed, moving the construct would then mean deleting the Deployment.
 */
export function labelledDeployment(
  scope: Construct,
  labels: Record<string, string>,
  props: kplus.DeploymentProps,
): kplus.Deployment {
  const deployment = new kplus.Deployment(scope, 'Deployment', {
    ...props,
    select: false,
    podMetadata: { ...props.podMetadata, labels },
  });
  deployment.select(kplus.LabelSelector.of({ labels }));
  return deployment;
}
