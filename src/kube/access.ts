import type { KubeObject } from '../api/objects.js';
import type { Permission } from '../api/permissions.js';
import type { Kind, ObjectStore } from './store.js';

const AccessReviews: Kind<KubeObject & { readonly status: { readonly allowed: boolean } }> = {
  apiVersion: 'authorization.k8s.io/v1',
  kind: 'SelfSubjectAccessReview',
};

/** What we may not do in `namespace` (unset: in all of them), as phrases like "patch pods in namespace x". */
export async function missingPermissions(
  store: ObjectStore,
  permissions: readonly Permission[],
  namespace: string | undefined,
): Promise<string[]> {
  const where = namespace === undefined ? 'in all namespaces' : `in namespace ${namespace}`;
  const missing: string[] = [];
  for (const { group, resource: path, verbs, resourceName: name } of permissions) {
    const [resource, subresource] = path.split('/');
    const what = name === undefined ? path : `${path} named ${name}`;
    // One at a time. Sent together, each would need a TLS handshake of its own, and with little CPU all would time out together.
    for (const verb of verbs) {
      const resourceAttributes = { namespace, verb, group, resource, subresource, name };
      const { status } = await store.create(AccessReviews, { metadata: {}, spec: { resourceAttributes } });
      if (!status.allowed) missing.push(`${verb} ${what} ${where}`);
    }
  }
  return missing;
}
