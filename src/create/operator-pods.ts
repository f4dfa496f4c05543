/** How the operator's Pods are recognised, and the NetworkPolicy rule that lets them reach an app. */

/** Names the operator's objects. It is fixed, since two operators in one namespace would share one Lease. */
export const OPERATOR_NAME = 'ticketpool';
export const DEFAULT_NAMESPACE = 'ticketpool';

/** A Deployment's selector cannot be changed, so neither can these. */
export const OPERATOR_LABELS = {
  'app.kubernetes.io/name': OPERATOR_NAME,
  'app.kubernetes.io/component': 'operator',
};

/**
 * Admits the operator's Pods from these namespaces, where undefined is the policy's own. The rule names no port, so it
 * covers the sidecar's as well as the app's.
 */
export function ruleForOperator(namespaces: readonly (string | undefined)[]): object {
  return {
    from: namespaces.map((namespace) => ({
      ...(namespace && { namespaceSelector: { matchLabels: { 'kubernetes.io/metadata.name': namespace } } }),
      podSelector: { matchLabels: OPERATOR_LABELS },
    })),
  };
}
