/** Reads Content Security Policies, to tell whether a page would let the session script load and connect. */

/** From each directive's name to its sources. */
export type Policy = ReadonlyMap<string, readonly string[]>;

/** The folder of the script and its sockets, as the browser asks for it. */
export interface ScriptFolder {
  readonly hostname: string;
  /** Empty, or the port with its colon. */
  readonly hostPort: string;
  /** Ends with a slash. */
  readonly path: string;
}

export const SCRIPT_NAME = 'session.js';

const NONCES = /(?<=(?:^| )'nonce-)[\w+/-]+={0,2}(?='(?: |$))/gi;
/** Behind a proxy that is not trusted the page's scheme is unknown, so all four count as its own. */
const SCHEME_SOURCE = /^(?:https?|wss?):$/i;
const HOST_SOURCE = /^(?:(?:https?|wss?):\/\/)?(\*|(?:\*\.)?[\w.-]+)(:\d+|:\*)?(\/.*)?$/i;

export function parsePolicy(text: string): Policy {
  const policy = new Map<string, string[]>();
  for (const directive of text.split(';')) {
    const [name = '', ...sources] = directive.trim().split(/\s+/);
    if (!policy.has(name.toLowerCase())) policy.set(name.toLowerCase(), sources);
  }
  return policy;
}

/** One header may hold several policies, and each must be met. */
export function parsePolicies(header: string | undefined): Policy[] {
  return header?.split(',').map(parsePolicy) ?? [];
}

function has(sources: readonly string[], keyword: string): boolean {
  return sources.some((source) => source.toLowerCase() === keyword);
}

function withoutDefault(port: string): string {
  return port === ':80' || port === ':443' ? '' : port;
}

function covers(source: string, folder: ScriptFolder, file: string): boolean {
  if (source.startsWith("'")) return source.toLowerCase() === "'self'";
  if (source === '*' || SCHEME_SOURCE.test(source)) return true;
  const [, written, port = '', path = '/'] = HOST_SOURCE.exec(source) ?? [];
  const host = written?.toLowerCase();
  return (
    (host?.startsWith('*') ? folder.hostname.endsWith(host.slice(1)) : host === folder.hostname) &&
    (port === ':*' || withoutDefault(port) === withoutDefault(folder.hostPort)) &&
    (path.endsWith('/') ? folder.path.startsWith(path) : path === folder.path + file)
  );
}

function scriptSources(policy: Policy): readonly string[] | undefined {
  return policy.get('script-src-elem') ?? policy.get('script-src') ?? policy.get('default-src');
}

function noncesOf(policy: Policy): string[] {
  return scriptSources(policy)?.join(' ').match(NONCES) ?? [];
}

function needsNonce(policy: Policy, folder: ScriptFolder): boolean {
  const sources = scriptSources(policy);
  if (!sources) return false;
  return has(sources, "'strict-dynamic'") || !sources.some((source) => covers(source, folder, SCRIPT_NAME));
}

function letsConnect(policy: Policy, folder: ScriptFolder): boolean {
  const sources = policy.get('connect-src') ?? policy.get('default-src');
  return sources?.some((source) => covers(source, folder, '')) ?? true;
}

/** Without `allow-same-origin` the page has no origin, and its requests carry no ticket. */
export function isSandboxed(policy: Policy): boolean {
  const allowed = policy.get('sandbox');
  return allowed !== undefined && !(has(allowed, 'allow-scripts') && has(allowed, 'allow-same-origin'));
}

/**
 * The nonce, if any, with which the script may run, or undefined if it may not. The nonce of a policy that only
 * reports is used too, which spares the app's owner a report for each page.
 */
export function permission(
  enforced: readonly Policy[],
  reporting: readonly Policy[],
  folder: ScriptFolder,
): { nonce: string | undefined } | undefined {
  if (!enforced.every((policy) => letsConnect(policy, folder))) return undefined;
  const demands = enforced
    .filter((policy) => needsNonce(policy, folder))
    .map((policy) => new Set(noncesOf(policy)));
  // A nonce is compared with a further policy only if the one before names it, so this is linear in their size.
  const offered = demands[0] ?? [...enforced, ...reporting].flatMap(noncesOf);
  const nonce = [...offered].find((candidate) => demands.every((accepted) => accepted.has(candidate)));
  return nonce !== undefined || demands.length === 0 ? { nonce } : undefined;
}
