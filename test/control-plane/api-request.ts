/** A request in the terms of RBAC. */
export interface ApiRequest {
  /** get, list, watch, create, update, patch or delete; "discover" for a path that names no resource. */
  readonly verb: string;
  readonly resource?: string;
  readonly subresource?: string;
  readonly namespace?: string;
  readonly name?: string;
  /** The label selector of a list or watch. */
  readonly selector?: string;
}

const WRITES = { POST: 'create', PUT: 'update', PATCH: 'patch', DELETE: 'delete' };
const PATH = /^\/(?:api|apis\/[^/]+)\/[^/]+(?:\/namespaces\/([^/]+))?\/([^/]+)(?:\/([^/]+))?(?:\/([^/]+))?$/;

export const isWrite = ({ verb }: ApiRequest) => Object.values(WRITES).includes(verb);

export function describeRequest(method: string, target: string): ApiRequest {
  const [path, query] = target.split('?');
  const match = PATH.exec(path);
  if (!match) return { verb: 'discover' };
  const [, namespace, resource, name, subresource] = match;
  const read = new URLSearchParams(query).has('watch') ? 'watch' : name ? 'get' : 'list';
  const selector = new URLSearchParams(query).get('labelSelector') ?? undefined;
  return { verb: WRITES[method] ?? read, resource, subresource, namespace, name, selector };
}
