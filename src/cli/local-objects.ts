/** Puts the objects of users' files into the memory store. */
import { dirname, resolve } from 'node:path';
import { isMapping } from '../api/mapping.js';
import { GROUP } from '../api/names.js';
import type { Pod } from '../api/objects.js';
import { checkPool, isTicketPool } from '../files/check-pool.js';
import { readManifests, type Manifest } from '../files/read-manifests.js';
import {
  ApiError,
  ConfigMaps,
  Deployments,
  Pods,
  Secrets,
  TicketPools,
  type Draft,
  type Kind,
  type ObjectStore,
} from '../kube/store.js';
import { Failure } from './failure.js';
import { printWarning } from './messages.js';

/** An annotation with the folder of the object's file. It is set on templates, so that their Pods inherit it. */
const FOLDER = `${GROUP}/folder`;

const KINDS: readonly Kind[] = [TicketPools, Deployments, Pods, ConfigMaps, Secrets];

export function folderOf(pod: Pod): string {
  return pod.metadata.annotations?.[FOLDER] ?? process.cwd();
}

type Mapping = Record<string, unknown>;
const mapping = (value: unknown): Mapping => (isMapping(value) ? value : {});

function withFolder(holder: Mapping, folder: string): Mapping {
  const metadata = mapping(holder.metadata);
  return {
    ...holder,
    metadata: { ...metadata, annotations: { ...mapping(metadata.annotations), [FOLDER]: folder } },
  };
}

/** The object without the fields that a server has added, so that the output of `kubectl get -o yaml` runs too. */
function draftOf({ file, object }: Manifest, kind: Kind): Draft {
  const { name, namespace, labels, annotations } = mapping(object.metadata);
  const folder = resolve(dirname(file));
  let draft: Mapping = {
    metadata: { name, namespace: namespace || 'default', labels, annotations },
    spec: object.spec,
    data: object.data,
    stringData: object.stringData,
  };
  const spec = mapping(object.spec);
  if (kind === Pods) draft = withFolder(draft, folder);
  if (kind === Deployments && isMapping(spec.template))
    draft.spec = { ...spec, template: withFolder(spec.template, folder) };
  return draft as Draft;
}

export async function loadObjects(paths: readonly string[], store: ObjectStore): Promise<void> {
  const manifests = await readManifests(paths, printWarning);
  const pools = manifests.filter(isTicketPool);
  if (pools.length === 0)
    throw new Failure('Found no TicketPool to run. Name a file with "kind: TicketPool" in it.');
  const problems = pools.flatMap(checkPool);
  if (problems.length > 0) throw new Failure(problems);

  for (const manifest of manifests) {
    const kind = KINDS.find((known) => known.kind === manifest.object.kind);
    if (!kind) continue;
    try {
      await store.create(kind, draftOf(manifest, kind));
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      const message =
        error.status === 409 ? `${error.message}; remove or rename one of the two` : error.message;
      problems.push(`${manifest.file}:${manifest.lineOf(['kind'])}: ${message}`);
    }
  }
  if (problems.length > 0) throw new Failure(problems);
}
