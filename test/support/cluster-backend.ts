import { spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { parseAllDocuments } from 'yaml';
import { installYaml } from '../../cdk8s/install.js';
import type { ControlPlane } from '../control-plane/control-plane.js';
import type { Backend } from './backend.js';

export const COMMAND = fileURLToPath(new URL('../../dist/src/cli/main.js', import.meta.url));

/** Preloaded into an operator, so that it dies with the test that started it. */
const TETHER = `data:text/javascript,process.stdin.on('end', () => process.kill(process.pid, 'SIGKILL')).resume().unref()`;

/** A new namespace, with operators as child processes that have the rights of the install YAML and no more. */
export async function clusterBackend(plane: ControlPlane, allNamespaces: boolean): Promise<Backend> {
  const namespace = await plane.createNamespace();
  const access = parseAllDocuments(installYaml({ namespace, allNamespaces }))
    .map((document) => document.toJS())
    .filter((object) => /^(ServiceAccount|(Cluster)?Role(Binding)?)$/.test(object?.kind));
  const input = JSON.stringify({ apiVersion: 'v1', kind: 'List', items: access });
  await plane.kubectl(['apply', '--validate=false', '-f', '-'], { input });
  const serviceAccount = access.find(({ kind }) => kind === 'ServiceAccount').metadata;

  return {
    store: plane.store,
    namespace,
    async launch(replica, { server, trustedProxies, flags = [], command = COMMAND }) {
      const args = [
        ...['run', ...(allNamespaces ? ['--all-namespaces'] : ['--namespace', namespace])],
        ...[
          '--host',
          replica.host,
          '--admin-port',
          `${replica.adminPort}`,
          '--peer-port',
          `${replica.peerPort}`,
        ],
        ...['--kubeconfig', await plane.kubeconfigFor({ serviceAccount, server }), '--log-level', 'debug'],
        ...(trustedProxies ? ['--trusted-proxies', trustedProxies.join()] : []),
        ...flags,
      ];
      const child = spawn(process.execPath, ['--import', TETHER, command, ...args]);
      for (const output of [child.stdout, child.stderr]) {
        output.setEncoding('utf8').on('data', (text) => (replica.log += text));
      }
      return {
        pid: child.pid,
        ended: new Promise((resolve) => child.once('close', resolve)),
        signal: (name) => child.kill(name),
      };
    },
  };
}
