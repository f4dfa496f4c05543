import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect } from '@jest/globals';
import { runPods } from '../../src/local/pod-runner.js';
import { createLogger } from '../../src/log/logger.js';
import type { ControlPlane } from '../control-plane/control-plane.js';
import { eventually } from '../support/eventually.js';
import { freePort } from '../support/free-port.js';

/**
 * Starts the operator as a kubelet would from the installed Deployment: with its arguments, its variables and its
 * ServiceAccount. Only the addresses differ, since this machine is shared.
 */
export async function startInstalledReplica(
  plane: ControlPlane,
  namespace: string,
  {
    server,
    nodeFlags = [],
    defaultPort,
  }: { server?: string; nodeFlags?: string[]; defaultPort?: number } = {},
) {
  const deployment = await plane.kubectl(['get', 'deployment/ticketpool', '-n', namespace, '-o', 'json']);
  const { serviceAccountName: name, containers } = JSON.parse(deployment).spec.template.spec;
  const [{ args, env: variables, startupProbe, livenessProbe, readinessProbe }] = containers;
  const fields = { 'status.podIP': '127.0.0.1', 'metadata.namespace': namespace };
  const env = Object.fromEntries(
    variables.map((entry) => [entry.name, entry.value ?? fields[entry.valueFrom.fieldRef.fieldPath]]),
  );
  // The context names another namespace, so that only the Deployment can have told the operator its own.
  env.KUBECONFIG = await plane.kubeconfigFor({
    serviceAccount: { namespace, name },
    server,
    namespace: 'default',
  });
  const adminPort = await freePort();
  const addresses = ['--host=127.0.0.1', `--admin-port=${adminPort}`, '--peer-port=0'];
  defaultPort ??= await freePort();
  const flags = args.map((flag) => flag.replace(/(?<=^--ports=.*)\b9001\b/, defaultPort));
  const child = spawn(process.execPath, [...nodeFlags, 'dist/src/cli/main.js', ...flags, ...addresses], {
    env,
  });
  const printed = { stdout: '', stderr: '' };
  child.stdout.on('data', (chunk) => (printed.stdout += chunk));
  child.stderr.on('data', (chunk) => (printed.stderr += chunk));
  const ended = once(child, 'close').then(([status]) => ({ status, ...printed }));
  return {
    ended,
    /** What `kubectl logs` would print now. */
    log: () => printed.stdout,
    /** The port that stands in for the Service's 9001. */
    defaultPort,
    stop: (signal: NodeJS.Signals = 'SIGKILL') => (child.kill(signal), ended),
    passesProbes: () =>
      eventually(async () => {
        expect(printed.stderr).toBe('');
        for (const { httpGet } of [startupProbe, livenessProbe, readinessProbe]) {
          expect((await fetch(`http://127.0.0.1:${adminPort}${httpGet.path}`)).status).toBe(200);
        }
      }, 60_000),
  };
}

/** Runs the cluster's Pods as processes until the returned function is called. */
export function startPods(plane: ControlPlane, folder = '.'): () => Promise<void> {
  const stopping = new AbortController();
  const running = runPods(
    plane.store,
    { log: createLogger('silent'), folderOf: () => folder },
    stopping.signal,
  );
  return () => (stopping.abort(), running);
}
