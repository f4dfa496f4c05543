import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';

type Ip = ipaddr.IPv4 | ipaddr.IPv6;

/** The peers whose forwarded headers and identity header are believed. */
export interface TrustedProxies {
  has(address: string): boolean;
}

/** Takes only the usual notations, and gives an IPv4 address that is mapped into IPv6 as IPv4. */
function parseIp(text: string): Ip | undefined {
  const bare = text.replace(/%.*/, '');
  return isIP(bare) !== 0 && ipaddr.isValid(bare) ? ipaddr.process(bare) : undefined;
}

function parseRange(text: string): [Ip, number] {
  const [, address = '', length] = /^([^/]*)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const ip = parseIp(address);
  const written = isIP(address) === 6 ? 128 : 32;
  const mapped = ip?.kind() === 'ipv4' ? written - 32 : 0;
  const bits = Number(length ?? written);
  if (!ip || bits > written || bits < mapped) {
    throw new Error(
      `${JSON.stringify(text)} is not a trusted proxy's address range; write a CIDR such as 10.0.0.0/8 or fd00::/8`,
    );
  }
  return [ip, bits - mapped];
}

/** Reads a comma-separated list of CIDRs or single addresses. The empty list trusts nobody. */
export function parseTrustedProxies(list: string): TrustedProxies {
  const ranges = list
    .split(',')
    .map((entry) => entry.trim())
    .filter((entry) => entry !== '')
    .map(parseRange);
  return {
    has(address) {
      const ip = ranges.length > 0 ? parseIp(address) : undefined;
      return !!ip && ranges.some(([start, bits]) => start.kind() === ip.kind() && ip.match(start, bits));
    },
  };
}

/** Some load balancers write a port after the address. */
function withoutPort(hop: string): string {
  const match = /^\[(.+)\](?::\d+)?$|^([\d.]+):\d+$/.exec(hop);
  return match?.[1] ?? match?.[2] ?? hop;
}

/**
 * The address that limits count by: the nearest hop that is no trusted proxy, since a client can write what it
 * likes further left. An IPv6 subscriber owns a whole /64, so that counts as one.
 */
export function clientOf(remote: string, forwardedFor: string | undefined, trusted: TrustedProxies): string {
  let client = remote;
  for (const entry of forwardedFor?.split(',').reverse() ?? []) {
    const hop = withoutPort(entry.trim());
    if (!trusted.has(client) || !parseIp(hop)) break;
    client = hop;
  }
  const ip = parseIp(client);
  if (!(ip instanceof ipaddr.IPv6)) return ip?.toString() ?? client;
  return `${new ipaddr.IPv6([...ip.parts.slice(0, 4), 0, 0, 0, 0]).toString()}/64`;
}
