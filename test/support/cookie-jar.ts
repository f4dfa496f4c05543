interface Cookie {
  readonly name: string;
  readonly value: string;
  readonly path: string;
  readonly host: string;
  readonly spansSubdomains: boolean;
}

/** Keeps cookies by host and path as a browser does. Like a browser, it ignores the port. */
export class CookieJar {
  private readonly cookies = new Map<string, Cookie>();
  /** Every value that it was ever given. */
  readonly valuesSeen = new Set<string>();

  store(url: URL, setCookies: readonly string[] = []): void {
    for (const line of setCookies) {
      const [[name, value], ...rest] = line
        .split(';')
        .map((part) => /^\s*([^=]*)=?(.*)$/.exec(part)!.slice(1));
      const {
        path,
        domain,
        expires,
        'max-age': maxAge,
      } = Object.fromEntries(rest.map(([attribute, text]) => [attribute.toLowerCase(), text]));
      const cookie = {
        name,
        value,
        path: path ?? (url.pathname.replace(/\/[^/]*$/, '') || '/'),
        host: domain?.replace(/^\./, '') ?? url.hostname,
        spansSubdomains: domain !== undefined,
      };
      if (!fitsHost(cookie, url)) continue;
      const key = JSON.stringify({ ...cookie, value: undefined });
      const expired = maxAge === undefined ? Date.parse(expires) <= Date.now() : Number(maxAge) <= 0;
      if (expired) this.cookies.delete(key);
      else {
        this.cookies.set(key, cookie);
        this.valuesSeen.add(value);
      }
    }
  }

  /** The Cookie header for a request to `url`; empty when there is none. */
  header(url: URL): string {
    const fitsPath = ({ path }: Cookie) =>
      url.pathname === path || url.pathname.startsWith(path.replace(/\/?$/, '/'));
    return [...this.cookies.values()]
      .filter((cookie) => fitsHost(cookie, url) && fitsPath(cookie))
      .sort((a, b) => b.path.length - a.path.length)
      .map(({ name, value }) => `${name}=${value}`)
      .join('; ');
  }
}

function fitsHost({ host, spansSubdomains }: Cookie, { hostname }: URL): boolean {
  return hostname === host || (spansSubdomains && hostname.endsWith(`.${host}`));
}
