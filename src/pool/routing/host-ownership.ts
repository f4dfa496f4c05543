/** `shared`: any pool may name any host. `strict`: a host belongs to one namespace at a time. */
export const HOST_OWNERSHIPS = ['shared', 'strict'] as const;
export type HostOwnership = (typeof HOST_OWNERSHIPS)[number];
