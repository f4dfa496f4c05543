/** Where a pool is served. A ticket keeps the address that it was granted with. */
export interface Address {
  readonly port: number;
  readonly mode: 'Path' | 'Subdomain' | 'Cookie' | 'Connection';
  /** Starts and ends with a slash. */
  readonly basePath: string;
  readonly domain?: string;
  readonly singleLabel: boolean;
  readonly embeddable: boolean;
}

/** What two pools cannot share: port, domain and base path. It reads well in a message, too. */
export function addressKey(address: Address): string {
  return `${address.domain ?? '*'}:${address.port}${address.basePath}`;
}

export function sameAddress(a: Address, b: Address): boolean {
  return (
    addressKey(a) === addressKey(b) &&
    a.mode === b.mode &&
    a.singleLabel === b.singleLabel &&
    a.embeddable === b.embeddable
  );
}

export function withLastSlash(path: string): string {
  return path.endsWith('/') ? path : `${path}/`;
}
