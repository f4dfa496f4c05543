/** Runs a kubeconfig's credential plugin as kubectl does. The library's way tells it nothing and hides its prompts. */
import type { Cluster } from '@kubernetes/client-node';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { isatty } from 'node:tty';
import { parseObject } from './answers.js';

/** A kubeconfig's `user.exec`. */
export interface ExecPlugin {
  readonly apiVersion?: string;
  readonly command: string;
  readonly args?: readonly string[] | null;
  readonly env?: readonly { readonly name: string; readonly value: string }[] | null;
  readonly installHint?: string;
  readonly interactiveMode?: 'Never' | 'IfAvailable' | 'Always';
  readonly provideClusterInfo?: boolean;
}

export interface ExecCluster extends Cluster {
  /** The cluster's extension `client.authentication.k8s.io/exec`. */
  readonly execConfig?: unknown;
}

/** The `status` of an ExecCredential. Certificate and key are PEM. */
export interface ExecCredential {
  readonly token?: string;
  readonly clientCertificateData?: string;
  readonly clientKeyData?: string;
  readonly expirationTimestamp?: string;
}

function clusterInfo(cluster: ExecCluster): object {
  return {
    server: cluster.server,
    'tls-server-name': cluster.tlsServerName,
    'insecure-skip-tls-verify': cluster.skipTLSVerify || undefined,
    'certificate-authority-data': cluster.caFile ? readFileSync(cluster.caFile, 'base64') : cluster.caData,
    'proxy-url': cluster.proxyUrl,
    config: cluster.execConfig ?? null,
  };
}

function environmentOf(plugin: ExecPlugin, cluster: ExecCluster, interactive: boolean): NodeJS.ProcessEnv {
  const spec = { cluster: plugin.provideClusterInfo ? clusterInfo(cluster) : undefined, interactive };
  return {
    ...process.env,
    ...Object.fromEntries((plugin.env ?? []).map(({ name, value }) => [name, value])),
    KUBERNETES_EXEC_INFO: JSON.stringify({ kind: 'ExecCredential', apiVersion: plugin.apiVersion, spec }),
  };
}

/** It has no time limit, since a person may be logging in. No error quotes its output, which may be a token. */
export async function runExecPlugin(
  plugin: ExecPlugin,
  cluster: ExecCluster,
  signal: AbortSignal,
): Promise<ExecCredential> {
  const { command, args, installHint = '', interactiveMode } = plugin;
  if (!command) throw new Error('the exec plugin has no command');
  const interactive = interactiveMode !== 'Never' && isatty(0);
  if (interactiveMode === 'Always' && !interactive)
    throw new Error(`the exec plugin ${command} needs a terminal, and standard input is none`);
  const child = spawn(command, args ?? [], {
    env: environmentOf(plugin, cluster, interactive),
    stdio: [interactive ? 'inherit' : 'ignore', 'pipe', interactive ? 'inherit' : 'pipe'],
    signal,
  });
  let output = '';
  let complaint = '';
  child.stdout?.setEncoding('utf8').on('data', (text: string) => (output += text));
  child.stderr?.setEncoding('utf8').on('data', (text: string) => {
    // It may say where to log in, which cannot wait for its end.
    process.stderr.write(text);
    complaint = (complaint + text).slice(-1000);
  });
  await once(child, 'close').catch((error: NodeJS.ErrnoException) => {
    throw error.code === 'ENOENT'
      ? new Error(`the exec plugin ${command} was not found. ${installHint}`)
      : error;
  });
  if (child.exitCode !== 0) {
    const lastLine = complaint.trim().split('\n').at(-1);
    throw new Error(
      lastLine || `the exec plugin ${command} ended with ${child.exitCode ?? child.signalCode}`,
    );
  }
  const printed: { readonly status?: ExecCredential } | undefined = parseObject(output);
  if (!printed) throw new Error('the exec plugin printed no JSON');
  const { status } = printed;
  if (status?.token || (status?.clientCertificateData && status.clientKeyData)) return status;
  throw new Error('the exec plugin printed neither a token nor a certificate with its key');
}
