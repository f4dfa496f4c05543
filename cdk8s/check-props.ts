/** Checks that refuse a bad prop at synth, long before the API server or a crashing Pod would. */
import type { Construct } from 'constructs';
import ipaddr from 'ipaddr.js';
import { DEFAULT_ADMIN_PORT, DEFAULT_PEER_PORT } from '../src/api/names.js';

export class PropError extends Error {
  constructor(
    construct: Construct,
    readonly prop: string,
    readonly problem: string,
  ) {
    super(`${construct.node.path}: ${prop} ${problem}`);
  }
}

/** For what may be a mistake, but can also be meant. cdk8s has no warnings of its own. */
export function warn(construct: Construct, message: string): void {
  console.warn(`warning: ${construct.node.path}: ${message}`);
}

export interface Rule {
  readonly wanted: string;
  readonly holds: (value: unknown) => boolean;
}

export function check(construct: Construct, prop: string, value: unknown, rule: Rule): void {
  if (rule.holds(value)) return;
  throw new PropError(construct, prop, `must be ${rule.wanted}, not ${JSON.stringify(value) ?? 'unset'}`);
}

export function optional({ wanted, holds }: Rule): Rule {
  return { wanted, holds: (value) => value === undefined || holds(value) };
}

export function wholeNumber(least: number, most: number): Rule {
  return {
    wanted: `a whole number from ${least} to ${most}`,
    holds: (value) => typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most,
  };
}

export function oneOf(values: readonly unknown[]): Rule {
  return { wanted: `one of ${values.join(', ')}`, holds: (value) => values.includes(value) };
}

function text(pattern: RegExp, wanted: string): Rule {
  return { wanted, holds: (value) => typeof value === 'string' && pattern.test(value) };
}

const LABEL = '[a-z0-9]([-a-z0-9]*[a-z0-9])?';
export const DNS_LABEL = text(
  new RegExp(`^(?=.{1,63}$)${LABEL}$`),
  'up to 63 lower-case letters, digits and inner hyphens',
);
export const OBJECT_NAME = text(
  new RegExp(`^(?=.{1,253}$)${LABEL}(\\.${LABEL})*$`),
  'up to 253 lower-case letters, digits, inner hyphens and dots',
);
export const HOST = text(
  new RegExp(`^(?=.{1,253}$)(?![0-9.]+$)${LABEL}(\\.${LABEL})*$`),
  'a host name in lower case, such as app.example.org, with no scheme, port or wildcard',
);
export const APP_PROTOCOL = text(
  /^(([a-z0-9.-]+\/)?\w([\w.-]*\w)?)?$/,
  'a name such as http or kubernetes.io/ws',
);
export const IMAGE = text(/^\w[\w.:/@[\]-]*$/, 'an image such as registry.example.org/team/name:1.0');

export const STRING_MAP: Rule = {
  wanted: 'an object whose values are strings',
  holds: (value) =>
    typeof value === 'object' &&
    value !== null &&
    !Array.isArray(value) &&
    Object.values(value).every((item) => typeof item === 'string'),
};

export const NETWORK: Rule = {
  wanted: 'an address or a range such as 10.0.0.0/8',
  holds: (value) =>
    typeof value === 'string' &&
    (ipaddr.IPv4.isValidFourPartDecimal(value) ||
      ipaddr.IPv4.isValidCIDRFourPartDecimal(value) ||
      ipaddr.IPv6.isValid(value) ||
      ipaddr.IPv6.isValidCIDR(value)),
};

export const GATEWAY_PORT: Rule = {
  wanted: `from 1024 to 65535 (the operator is not root), and neither ${DEFAULT_PEER_PORT} nor ${DEFAULT_ADMIN_PORT} (its own ports)`,
  holds: (value) =>
    wholeNumber(1024, 65535).holds(value) && value !== DEFAULT_PEER_PORT && value !== DEFAULT_ADMIN_PORT,
};
