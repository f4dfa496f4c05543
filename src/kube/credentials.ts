import { KubeConfig } from '@kubernetes/client-node';
import type { Agent, OutgoingHttpHeaders } from 'node:http';
import type { RequestOptions } from 'node:https';
import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../log/logger.js';

/** Asking the library reads files and may run a command, which is too dear for every request. */
const KEEP_MS = 30_000;
/** Below the idle timeouts of the API server and of common load balancers, so that we hang up first. */
const IDLE_SOCKET_MS = 30_000;

export interface Identity {
  readonly headers: OutgoingHttpHeaders;
  readonly agent: Agent;
}

export function closeIdleSockets(agent: Agent): void {
  for (const socket of Object.values(agent.freeSockets).flat()) socket?.destroy();
}

/** Follows a kubeconfig's credentials as they rotate, and keeps one agent for as long as its certificates last. */
export class Credentials {
  private config: KubeConfig;
  private current: { readonly identity: Promise<Identity>; readonly until: number } | undefined;
  private kept: { readonly agent: Agent; readonly certificates: unknown } | undefined;

  constructor(config: KubeConfig) {
    this.config = config;
  }

  get(): Promise<Identity> {
    if (!this.current || performance.now() >= this.current.until) {
      this.current = { identity: this.load(), until: performance.now() + KEEP_MS };
    }
    return this.current.identity;
  }

  /** Replaces an identity that the server turned down. Requests that were turned down together share the new one. */
  renew(refused: Promise<Identity>): Promise<Identity> {
    if (this.current?.identity === refused) {
      // The library caches tokens too, and only a new KubeConfig forgets them.
      const fresh = new KubeConfig();
      fresh.loadFromOptions(this.config);
      this.config = fresh;
      this.current = undefined;
    }
    return this.get();
  }

  close(): void {
    this.kept?.agent.destroy();
  }

  private async load(): Promise<Identity> {
    const options: RequestOptions = { timeout: IDLE_SOCKET_MS };
    try {
      await this.config.applyToHTTPSOptions(options);
    } catch (error) {
      this.current = undefined;
      // A syntax error quotes the plugin's output, which may be a token.
      const reason = messageOf(error).includes('JSON') ? 'the exec plugin printed no JSON' : messageOf(error);
      throw new Error(`cannot use the kubeconfig's credentials: ${reason.trim()}`, { cause: error });
    }
    const headers = { ...(options.headers as Record<string, string> | undefined) };
    if (options.auth) headers.Authorization = `Basic ${Buffer.from(options.auth).toString('base64')}`;
    // A token file may end in a newline, which no header can hold.
    headers.Authorization &&= headers.Authorization.trim();
    return { headers, agent: this.keep(options.agent as Agent, [options.ca, options.cert, options.key]) };
  }

  /** The library's agent knows the proxy and TLS settings, but closes each socket after one request. */
  private keep(agent: Agent, certificates: unknown): Agent {
    if (this.kept && isDeepStrictEqual(this.kept.certificates, certificates)) return this.kept.agent;
    if (this.kept) closeIdleSockets(Object.assign(this.kept.agent, { keepAlive: false }));
    this.kept = { agent: Object.assign(agent, { keepAlive: true }), certificates };
    return agent;
  }
}
