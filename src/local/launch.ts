/** Works out the command line, environment and folder of a Pod's first container. */
import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Secret } from '../api/objects.js';
import { ConfigMaps, Secrets, type Kind, type ObjectStore } from '../kube/store.js';
import { NODE_NAME, POD_IP, type DataReference, type EnvVar, type RunnablePod } from './pod-fields.js';

export interface Launch {
  readonly argv: readonly string[];
  /** The container's own variables. The process gets them on top of the runner's. */
  readonly variables: ReadonlyMap<string, string>;
  readonly folder: string;
}

/** `$(NAME)` is a variable's value, or stays as it is when there is none; `$$` is one `$`. */
export function expand(text: string, variables: ReadonlyMap<string, string>): string {
  return String(text).replaceAll(/\$\$|\$\(([^)]*)\)/g, (match, name?: string) =>
    name === undefined ? '$' : (variables.get(name) ?? match),
  );
}

function fieldOf({ metadata, spec }: RunnablePod, path: string): string | undefined {
  const [, map, key = ''] = /^metadata\.(labels|annotations)\['(.+)'\]$/.exec(path) ?? [];
  if (map) return metadata[map as 'labels' | 'annotations']?.[key] ?? '';
  if (/^status\.(pod|host)IPs?$/.test(path)) return POD_IP;
  return new Map([
    ['metadata.name', metadata.name],
    ['metadata.namespace', metadata.namespace],
    ['metadata.uid', metadata.uid],
    ['spec.nodeName', spec.nodeName ?? NODE_NAME],
    ['spec.serviceAccountName', spec.serviceAccountName ?? 'default'],
  ]).get(path);
}

async function dataOf(
  store: ObjectStore,
  pod: RunnablePod,
  kind: Kind<Secret>,
  { name, optional }: DataReference,
): Promise<Map<string, string>> {
  const object = await store.get(kind, { namespace: pod.metadata.namespace, name });
  if (!object && !optional) throw new Error(`${kind.kind} "${name}" not found`);
  const decode = (text: string): string => (kind === Secrets ? Buffer.from(text, 'base64').toString() : text);
  return new Map(Object.entries(object?.data ?? {}).map(([key, text]) => [key, decode(text)]));
}

async function lookUp(store: ObjectStore, pod: RunnablePod, variable: EnvVar): Promise<string | undefined> {
  const { fieldRef, secretKeyRef, configMapKeyRef } = variable.valueFrom ?? {};
  const reference = secretKeyRef ?? configMapKeyRef;
  const value = reference
    ? (await dataOf(store, pod, secretKeyRef ? Secrets : ConfigMaps, reference)).get(reference.key)
    : fieldRef && fieldOf(pod, fieldRef.fieldPath);
  if (value !== undefined || reference?.optional) return value;
  const source = JSON.stringify(variable.valueFrom);
  throw new Error(`The variable ${variable.name} gets no value from ${source} here. Give it a "value".`);
}

/** Throws an error that tells the user what to fix. */
export async function planLaunch(
  store: ObjectStore,
  pod: RunnablePod,
  port: number,
  baseFolder: string,
): Promise<Launch> {
  const [{ name, command = [], args = [], env = [], envFrom = [], workingDir = '' }] = pod.spec.containers;
  if (!Array.isArray(command) || command.length === 0) {
    throw new Error(
      `Container "${name}" has no command. Without a cluster no image is run: set "command" to a list that starts a program of this machine, listening on $(PORT).`,
    );
  }
  const folder = resolve(baseFolder, workingDir);
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) {
    throw new Error(`The workingDir of container "${name}", ${folder}, is no folder on this machine.`);
  }

  const variables = new Map<string, string>();
  for (const { prefix = '', secretRef, configMapRef } of envFrom) {
    const reference = secretRef ?? configMapRef;
    const data = reference ? await dataOf(store, pod, secretRef ? Secrets : ConfigMaps, reference) : [];
    for (const [key, value] of data) variables.set(prefix + key, value);
  }
  // Pods share one address here, so the PORT that the YAML sets for a cluster gives way.
  variables.set('PORT', String(port));
  for (const variable of env.filter(({ name }) => name !== 'PORT')) {
    const value = variable.valueFrom
      ? await lookUp(store, pod, variable)
      : expand(variable.value ?? '', variables);
    if (value !== undefined) variables.set(variable.name, value);
  }
  const words: readonly string[] = command;
  return { argv: [...words, ...args].map((word) => expand(word, variables)), variables, folder };
}
