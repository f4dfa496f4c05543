import type { ServedPool } from '../../pool/routing/route.js';
import { userKey } from '../../pool/tickets/credentials.js';
import { believed, decodeHeader, lacksUser, userOf, type ParsedRequest } from './parse-request.js';

/** Whether a pool's `allowUsers` or `allowGroups` admit a request. It is prepared once, since every request is checked. */
export type AllowList = (request: ParsedRequest) => boolean;

/** Undefined for a pool with neither list. An empty list is still a list, and names nobody. */
export function allowListOf(pool: ServedPool): AllowList | undefined {
  const { allowUsers, allowGroups, groupsSeparator } = pool.spec.identity;
  if (!allowUsers && !allowGroups) return undefined;
  const users = new Set(allowUsers?.map((name) => userKey(name.trim())));
  const groups = new Set(allowGroups?.map((name) => name.trim()).filter((name) => name !== ''));
  const groupsHeader = pool.spec.identity.groupsHeader?.toLowerCase();
  return (request) => {
    if (lacksUser(request, pool)) return false;
    const user = userOf(request, pool);
    if (user !== undefined && users.has(user)) return true;
    if (!groupsHeader || believed(request, groupsHeader) === undefined) return false;
    // Node joins a repeated header with commas, which may be part of a group's name. So read the lines as they came.
    return request.rawHeaders
      .filter((_, index, all) => index % 2 === 1 && all[index - 1]?.toLowerCase() === groupsHeader)
      .flatMap((line) => decodeHeader(line).split(groupsSeparator))
      .some((name) => groups.has(name.trim()));
  };
}
