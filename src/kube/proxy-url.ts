/** Which proxy leads to the API server, by the rules of kubectl. */
import { BlockList, isIP } from 'node:net';

const SCHEMES = ['http:', 'https:', 'socks5:', 'socks5h:'];

const withoutBrackets = (host: string): string => host.replace(/^\[(.*)\]$/, '$1');

/** Whether `host` is this IP address, or lies in this CIDR range. */
function inRange(host: string, range: string): boolean {
  const [, address = '', bits] = /^([^/]+)(?:\/(\d+))?$/.exec(range) ?? [];
  const version = isIP(address);
  if (version === 0 || version !== isIP(host)) return false;
  const [family, allBits] = version === 4 ? (['ipv4', 32] as const) : (['ipv6', 128] as const);
  if (Number(bits) > allBits) return false;
  const list = new BlockList();
  list.addSubnet(address, Number(bits ?? allBits), family);
  return list.check(host, family);
}

/** An entry of NO_PROXY: `*`, a range, or an address or domain with an optional port. */
function exempts(entry: string, host: string, port: string): boolean {
  if (entry === '*' || inRange(host, entry)) return true;
  const [, name = '', onlyPort = port] = /^(.*?)(?::(\d+))?$/.exec(entry) ?? [];
  if (name === '' || onlyPort !== port) return false;
  if (isIP(host)) return inRange(host, withoutBrackets(name));
  // With a leading "." or "*.", a domain stands only for the names below it.
  const suffix = name.replace(/^\*\./, '.');
  return suffix.startsWith('.') ? host.endsWith(suffix) : host === suffix || host.endsWith(`.${suffix}`);
}

function fromEnvironment(server: URL, env: NodeJS.ProcessEnv): string | undefined {
  const variable = (name: string): string | undefined => env[name] || env[name.toLowerCase()] || undefined;
  const secure = server.protocol === 'https:';
  const proxy = variable(secure ? 'HTTPS_PROXY' : 'HTTP_PROXY');
  const host = withoutBrackets(server.hostname);
  const port = server.port || (secure ? '443' : '80');
  const entries = ['127.0.0.0/8', '::1', ...(variable('NO_PROXY') ?? '').toLowerCase().split(',')];
  if (!proxy || host === 'localhost' || entries.some((entry) => exempts(entry.trim(), host, port)))
    return undefined;
  return proxy.includes('://') ? proxy : `http://${proxy}`;
}

/** The kubeconfig's `proxy-url` is always used. Without one, the environment decides. */
export function proxyUrlFor(
  server: string,
  configured: string | undefined,
  env: NodeJS.ProcessEnv,
): string | undefined {
  const proxy = configured || fromEnvironment(new URL(server), env);
  if (proxy === undefined) return undefined;
  // The message leaves the URL out, since it may hold a password.
  if (!URL.canParse(proxy) || !SCHEMES.includes(new URL(proxy).protocol)) {
    const source = configured ? "The kubeconfig's proxy-url" : 'The proxy in HTTPS_PROXY or HTTP_PROXY';
    throw new Error(`${source} must be an http://, https:// or socks5:// URL.`);
  }
  // kubectl has a SOCKS proxy resolve the server's name, which the library does only for socks5h.
  return proxy.replace(/^socks5:/i, 'socks5h:');
}
