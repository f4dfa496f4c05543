/** The CRD, and who may do what with it. */
import { ApiObject, JsonPatch } from 'cdk8s';
import * as kplus from 'cdk8s-plus-28';
import type { Construct } from 'constructs';
import { customResourceDefinition } from '../src/api/crd.js';
import { GROUP, PLURAL } from '../src/api/names.js';
import { HOME_PERMISSIONS, POOL_PERMISSIONS, type Permission } from '../src/api/permissions.js';
import { OPERATOR_NAME, operatorMetadata } from './identity.js';

/** cdk8s gives the chart's namespace to every object, even to a kind that has none. */
function clusterWide<T extends Construct>(construct: T): T {
  const object = ApiObject.of(construct);
  if (object.metadata.namespace) object.addJsonPatch(JsonPatch.remove('/metadata/namespace'));
  return construct;
}

function allow(role: kplus.Role | kplus.ClusterRole, permissions: readonly Permission[]): void {
  for (const { group, resource, verbs, resourceName } of permissions) {
    const target = { apiGroup: group, resourceType: resource, resourceName };
    role.allow([...verbs], { ...target, asApiResource: () => target, asNonApiResource: () => undefined });
  }
}

/** What is added to each of Kubernetes' stock roles. */
export const STOCK_ROLES: Readonly<Record<string, Permission>> = {
  view: { group: GROUP, resource: PLURAL, verbs: ['get', 'list', 'watch'] },
  edit: {
    group: GROUP,
    resource: PLURAL,
    verbs: ['create', 'update', 'patch', 'delete', 'deletecollection'],
  },
};

/** Adds the CRD, and extends the stock roles to it. Kubernetes passes view's rules to edit, and edit's to admin. */
export function addResourceDefinition(scope: Construct): void {
  clusterWide(new ApiObject(scope, 'Crd', customResourceDefinition()));
  for (const [stock, permission] of Object.entries(STOCK_ROLES)) {
    const role = new kplus.ClusterRole(scope, `Stock-${stock}`, {
      metadata: {
        name: `${OPERATOR_NAME}-${stock}`,
        labels: { [`rbac.authorization.k8s.io/aggregate-to-${stock}`]: 'true' },
      },
    });
    allow(clusterWide(role), [permission]);
  }
}

/** Adds the operator's account. Its Leases and its Secret stay under a Role even when it serves all namespaces. */
export function addAccount(
  scope: Construct,
  { namespace, allNamespaces }: { readonly namespace?: string; readonly allNamespaces: boolean },
): kplus.ServiceAccount {
  const metadata = operatorMetadata(namespace);
  const account = new kplus.ServiceAccount(scope, 'ServiceAccount', { metadata });
  const role = new kplus.Role(scope, 'Role', { metadata });
  allow(role, allNamespaces ? HOME_PERMISSIONS : [...POOL_PERMISSIONS, ...HOME_PERMISSIONS]);
  new kplus.RoleBinding(scope, 'RoleBinding', { metadata, role }).addSubjects(account);
  if (allNamespaces) {
    const wideRole = clusterWide(new kplus.ClusterRole(scope, 'ClusterRole', { metadata }));
    allow(wideRole, POOL_PERMISSIONS);
    const binding = new kplus.ClusterRoleBinding(scope, 'ClusterRoleBinding', { metadata, role: wideRole });
    clusterWide(binding).addSubjects(account);
  }
  return account;
}
