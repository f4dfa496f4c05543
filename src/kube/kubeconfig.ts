import { KubeConfig, type User } from '@kubernetes/client-node';
import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, dirname, join, resolve, sep } from 'node:path';
import { parse } from 'yaml';
import { messageOf } from '../log/logger.js';
import type { ExecCluster, ExecPlugin } from './exec-plugin.js';
import { proxyUrlFor } from './proxy-url.js';

const SERVICE_ACCOUNT_TOKEN = '/var/run/secrets/kubernetes.io/serviceaccount/token';

const EXEC_EXTENSION = 'client.authentication.k8s.io/exec';

/** The parts of a kubeconfig file that the library drops. */
interface Overlooked {
  readonly users?: readonly { readonly user?: { readonly tokenFile?: string } }[];
  readonly clusters?: readonly {
    readonly cluster?: {
      readonly extensions?: readonly { readonly name: string; readonly extension: unknown }[];
    };
  }[];
}

/** Relative paths start from the kubeconfig's folder. A plugin's command without a slash is looked for on PATH. */
function completeUser(user: User, tokenFile: string | undefined, folder: string): User {
  // The library follows a token file only under this name.
  if (tokenFile)
    return { ...user, token: undefined, authProvider: { config: { tokenFile: resolve(folder, tokenFile) } } };
  const exec = user.exec as Partial<ExecPlugin> | undefined;
  return exec?.command?.includes(sep)
    ? { ...user, exec: { ...exec, command: resolve(folder, exec.command) } }
    : user;
}

function readFile(file: string): KubeConfig {
  const config = new KubeConfig();
  try {
    const text = readFileSync(file, 'utf8');
    const entries = parse(text, { logLevel: 'error' }) as Overlooked | null;
    config.loadFromString(entries ? text : '{}');
    const folder = dirname(resolve(file));
    config.makePathsAbsolute(folder);
    config.users = config.users.map((user, at) =>
      completeUser(user, entries?.users?.[at]?.user?.tokenFile, folder),
    );
    config.clusters = config.clusters.map((cluster, at): ExecCluster => {
      const extensions = entries?.clusters?.[at]?.cluster?.extensions;
      return { ...cluster, execConfig: extensions?.find(({ name }) => name === EXEC_EXTENSION)?.extension };
    });
    return config;
  } catch (error) {
    // A YAML error goes on to quote the file, credentials included.
    const reason = messageOf(error).replace(/:?\n.*/s, '');
    // eslint-disable-next-line preserve-caught-error -- a cause would be printed whole
    throw new Error(`Cannot read the kubeconfig ${file}: ${reason}`);
  }
}

/** As in kubectl, the first file that sets a name or the current context wins. */
function readFiles(files: readonly string[], context: string | undefined): KubeConfig {
  const parts = files.map(readFile);
  const config = new KubeConfig();
  const currentContext = context ?? parts.find((part) => part.currentContext)?.currentContext ?? '';
  config.loadFromOptions({
    clusters: parts.flatMap((part) => part.clusters),
    users: parts.flatMap((part) => part.users),
    contexts: parts.flatMap((part) => part.contexts),
    currentContext,
  });
  const source = `The kubeconfig ${files.join(delimiter)}`;
  if (!config.getContextObject(currentContext)) {
    const lack = currentContext ? `no context "${currentContext}"` : 'no current context';
    const known = config.contexts.map(({ name }) => name).join(', ') || 'none';
    throw new Error(`${source} has ${lack}. Its contexts: ${known}.`);
  }
  const cluster = config.getCurrentCluster();
  if (!cluster || !/^https?:\/\//.test(cluster.server) || !URL.canParse(cluster.server)) {
    throw new Error(
      `${source} gives context "${currentContext}" no cluster with an https:// or http:// server.`,
    );
  }
  config.clusters = [{ ...cluster, proxyUrl: proxyUrlFor(cluster.server, cluster.proxyUrl, process.env) }];
  return config;
}

/**
 * From the given file, else KUBECONFIG, else the Pod's service account, else ~/.kube/config.
 * `root` is where the service account's files are looked for.
 */
export function loadKubeConfig(path?: string, context?: string, root = ''): KubeConfig {
  const { KUBECONFIG, KUBERNETES_SERVICE_HOST, HOME } = process.env;
  if (path !== undefined) return readFiles([path], context);
  if (KUBECONFIG) {
    const files = KUBECONFIG.split(delimiter).filter((file) => existsSync(file));
    if (files.length === 0) throw new Error(`KUBECONFIG names no file that exists: ${KUBECONFIG}`);
    return readFiles(files, context);
  }
  if (KUBERNETES_SERVICE_HOST && context === undefined && existsSync(root + SERVICE_ACCOUNT_TOKEN)) {
    const config = new KubeConfig();
    config.loadFromCluster(root);
    return config;
  }
  const usual = join(HOME ?? homedir(), '.kube', 'config');
  if (existsSync(usual)) return readFiles([usual], context);
  const inPod = KUBERNETES_SERVICE_HOST ? ' In a Pod, set automountServiceAccountToken: true.' : '';
  throw new Error(`Found no cluster: pass --kubeconfig, set KUBECONFIG, or create ${usual}.${inPod}`);
}
