import { KubeConfig, type Cluster, type User } from '@kubernetes/client-node';
import type { Agent, OutgoingHttpHeaders } from 'node:http';
import { Agent as HttpsAgent, type RequestOptions } from 'node:https';
import { createSecureContext } from 'node:tls';
import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../log/logger.js';
import { runExecPlugin, type ExecPlugin } from './exec-plugin.js';
import { ApiError } from './store.js';

/** Token and certificate files are read again after this long. */
const KEEP_MS = 30_000;
/** Below the idle timeouts of the API server and of common load balancers, so that we hang up first. */
const IDLE_SOCKET_MS = 30_000;

export interface Identity {
  readonly headers: OutgoingHttpHeaders;
  readonly agent: Agent;
}

/** No request was sent, because the credentials could not be had. */
export class CredentialsError extends ApiError {
  constructor(reason: string) {
    super(0, `cannot use the kubeconfig's credentials: ${reason.trim()}`);
  }
}

/** As in kubectl, a plugin is not run for a user who has credentials without it. */
function pluginOf(user: User): ExecPlugin | undefined {
  const provider = user.authProvider as
    { readonly config?: { exec?: ExecPlugin; tokenFile?: string } } | undefined;
  if (user.token || provider?.config?.tokenFile || user.username || user.certData || user.certFile)
    return undefined;
  return (user.exec as ExecPlugin | undefined) ?? provider?.config?.exec;
}

const base64 = (text: string | undefined): string | undefined => text && Buffer.from(text).toString('base64');

export function closeIdleSockets(agent: Agent): void {
  for (const socket of Object.values(agent.freeSockets).flat()) socket?.destroy();
}

/** Follows a kubeconfig's credentials as they rotate, and keeps one agent for as long as its certificates last. */
export class Credentials {
  /** `until` is on the wall clock, as a plugin's expiry is. */
  private current: { readonly identity: Promise<Identity>; until: number } | undefined;
  private kept: { readonly agent: Agent; readonly certificates: unknown } | undefined;
  private readonly closing = new AbortController();

  constructor(
    private readonly cluster: Cluster,
    private readonly user: User,
  ) {}

  /** Calls share one load, however long it takes. */
  get(): Promise<Identity> {
    if (this.current && Date.now() < this.current.until) return this.current.identity;
    const identity: Promise<Identity> = this.load().then(
      ({ until, ...loaded }) => {
        this.current = { identity, until };
        return loaded;
      },
      (error: unknown) => {
        this.current = undefined;
        throw new CredentialsError(messageOf(error));
      },
    );
    this.current = { identity, until: Infinity };
    return identity;
  }

  /** Replaces an identity that the server turned down. Requests that were turned down together share the new one. */
  renew(refused: Promise<Identity>): Promise<Identity> {
    if (this.current?.identity === refused) this.current = undefined;
    return this.get();
  }

  close(): void {
    this.closing.abort();
    this.kept?.agent.destroy();
  }

  private async load(): Promise<Identity & { readonly until: number }> {
    const { user, until } = await this.resolveUser();
    // A KubeConfig caches tokens, so each load gets a new one.
    const config = new KubeConfig();
    config.loadFromClusterAndUser(this.cluster, user);
    const options: RequestOptions = { timeout: IDLE_SOCKET_MS };
    await config.applyToHTTPSOptions(options);
    const headers = { ...(options.headers as Record<string, string> | undefined) };
    if (options.auth) headers.Authorization = `Basic ${Buffer.from(options.auth).toString('base64')}`;
    // A token file may end in a newline, which no header can hold.
    headers.Authorization &&= headers.Authorization.trim();
    return {
      headers,
      agent: this.keep(options.agent as Agent, [options.ca, options.cert, options.key]),
      until,
    };
  }

  /** The user, with what its plugin prints in place of the plugin. That is good until it expires or is turned down. */
  private async resolveUser(): Promise<{ readonly user: User; readonly until: number }> {
    const plugin = pluginOf(this.user);
    const user = { ...this.user, exec: undefined };
    if (!plugin) return { user, until: Date.now() + KEEP_MS };
    const printed = await runExecPlugin(plugin, this.cluster, this.closing.signal);
    const certificate = {
      certData: base64(printed.clientCertificateData),
      keyData: base64(printed.clientKeyData),
    };
    return {
      user: { ...user, ...certificate, authProvider: undefined, token: printed.token },
      until: Date.parse(printed.expirationTimestamp ?? '') || Infinity,
    };
  }

  /** The library's agent knows the proxy and TLS settings, but closes each socket after one request. */
  private keep(agent: Agent, certificates: unknown): Agent {
    if (this.kept && isDeepStrictEqual(this.kept.certificates, certificates)) return this.kept.agent;
    if (this.kept) closeIdleSockets(Object.assign(this.kept.agent, { keepAlive: false }));
    // Each watch has a connection of its own, and each connection would parse the certificates again.
    if (agent instanceof HttpsAgent) agent.options.secureContext = createSecureContext(agent.options);
    this.kept = { agent: Object.assign(agent, { keepAlive: true }), certificates };
    return agent;
  }
}
