import type { DefaultedSpec } from '../../api/types.generated.js';
import { withLastSlash, type Address } from './address.js';

/** Where a pool of this name and spec wants to be served. */
export function addressOf(name: string, { port, appName = name, routing }: DefaultedSpec): Address {
  const { mode, basePath = `/${appName}/`, domain, singleLabel, embeddable } = routing;
  return { port, mode, basePath: withLastSlash(basePath), domain, singleLabel, embeddable };
}
