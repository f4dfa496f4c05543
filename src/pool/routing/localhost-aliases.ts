/** Under `ticketpool local`, a pool's domain does not lead to this machine. Browsers take every name below `localhost` there. */
import type { Route } from './route.js';

export function belowLocalhost(domain: string): string {
  return /(^|\.)localhost$/.test(domain) ? domain : `${domain}.localhost`;
}

/** The routes, and each that has a domain once more below `localhost`. */
export function withLocalhostAliases(routes: readonly Route[]): Route[] {
  const aliases = routes.flatMap((route): Route[] => {
    const { domain } = route.address;
    if (domain === undefined || belowLocalhost(domain) === domain) return [];
    return [{ ...route, address: { ...route.address, domain: belowLocalhost(domain) }, alias: true }];
  });
  return [...routes, ...aliases];
}
