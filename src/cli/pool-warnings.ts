/** Mistakes that the API server accepts, and that show when the objects of a user's files are seen together. */
import { distance } from 'fastest-levenshtein';
import { checkSpec, shown } from '../api/check-spec.js';
import { isMapping } from '../api/mapping.js';
import type { DefaultedSpec } from '../api/types.generated.js';
import { isTicketPool, locate, resembles } from '../files/check-pool.js';
import type { Manifest } from '../files/read-manifests.js';
import { addressOf } from '../pool/routing/address-of.js';
import { addressKey } from '../pool/routing/address.js';
import { unmeetableWindows } from '../pool/schedule/unmeetable-windows.js';

/** A missing Deployment's name is compared with at most so many others, so that huge files stay quick. */
const MAX_COMPARED = 200;

interface Named {
  readonly manifest: Manifest;
  readonly name: string;
  /** Undefined where the file leaves it to kubectl. */
  readonly namespace: string | undefined;
}

export interface PoolInFiles extends Named {
  readonly spec: DefaultedSpec;
  /** The Deployments with the name that the pool gives, in any namespace. */
  readonly namesakes: readonly Named[];
}

function named(manifest: Manifest): Named {
  const { name, namespace } = isMapping(manifest.object.metadata) ? manifest.object.metadata : {};
  const text = (value: unknown): string => (typeof value === 'string' ? value : '');
  return { manifest, name: text(name), namespace: text(namespace) || undefined };
}

const mayShareNamespace = (a: Named, b: Named): boolean =>
  a.namespace === b.namespace || a.namespace === undefined || b.namespace === undefined;

const placeOf = ({ manifest }: Named): string => `${manifest.file}:${manifest.lineOf(['metadata', 'name'])}`;

const deploymentsIn = (manifests: readonly Manifest[]): Named[] =>
  manifests.filter(({ object }) => object.kind === 'Deployment').map(named);

/** The pools whose spec is valid. */
export function poolsIn(manifests: readonly Manifest[]): PoolInFiles[] {
  const byName = new Map<string, Named[]>();
  for (const deployment of deploymentsIn(manifests)) {
    const namesakes = byName.get(deployment.name) ?? [];
    namesakes.push(deployment);
    byName.set(deployment.name, namesakes);
  }
  return manifests.filter(isTicketPool).flatMap((manifest) => {
    const check = checkSpec(manifest.object.spec);
    if (!check.valid) return [];
    return [
      { ...named(manifest), spec: check.spec, namesakes: byName.get(check.spec.deploymentRef.name) ?? [] },
    ];
  });
}

function deploymentOf(pool: PoolInFiles): Named | undefined {
  const { namesakes, namespace } = pool;
  return (
    namesakes.findLast((one) => one.namespace === namespace) ??
    namesakes.findLast((one) => mayShareNamespace(one, pool))
  );
}

export function windowWarnings(pool: PoolInFiles, now: number): string[] {
  const { manifest } = pool;
  const spec = deploymentOf(pool)?.manifest.object.spec;
  const replicas = isMapping(spec) ? (spec.replicas ?? 1) : undefined;
  return unmeetableWindows(pool.spec, typeof replicas === 'number' ? replicas : undefined, now).map(
    ({ index, message }) =>
      `${manifest.file}:${manifest.lineOf(['spec', 'schedule', String(index)])}: ${message}`,
  );
}

/** Up to two slips of the finger, or one name with a word more than the other. */
function isNear(a: string, b: string): boolean {
  const [shorter, longer] = a.length < b.length ? [a, b] : [b, a];
  if (longer.length > 253) return false;
  return (
    distance(a.toLowerCase(), b.toLowerCase()) <= Math.min(2, shorter.length - 1) ||
    `-${longer}-`.includes(`-${shorter}-`)
  );
}

/** The Deployment may well be in another file or on the cluster, so its absence alone is no reason to warn. */
function deploymentWarnings(pool: PoolInFiles, unused: readonly Named[]): string[] {
  if (deploymentOf(pool)) return [];
  const wanted = pool.spec.deploymentRef.name;
  const warning = (message: string): string[] => [
    locate(pool.manifest, { field: ['spec', 'deploymentRef', 'name'], message }),
  ];
  const elsewhere = unused.find(({ name }) => name === wanted);
  if (elsewhere) {
    return warning(
      `the Deployment "${wanted}" (${placeOf(elsewhere)}) is in the namespace "${elsewhere.namespace}", and the pool in "${pool.namespace}"; give both the same one`,
    );
  }
  const meant = unused.find(
    (one) => mayShareNamespace(one, pool) && (one.name === pool.name || isNear(one.name, wanted)),
  );
  return meant
    ? warning(`these files have no Deployment "${wanted}"; did you mean "${meant.name}" (${placeOf(meant)})?`)
    : [];
}

function addressWarnings(pool: PoolInFiles, taken: Map<string, PoolInFiles>): string[] {
  const key = addressKey(addressOf(pool.name, pool.spec));
  const first = taken.get(key) ?? pool;
  taken.set(key, first);
  // The same pool may be in two files.
  if (first.name === pool.name && mayShareNamespace(first, pool)) return [];
  const message = `the pool "${first.name}" (${placeOf(first)}) has the address ${key} too, and only one can be served there; give one another domain, basePath or port`;
  return [locate(pool.manifest, { field: ['spec', 'routing'], message })];
}

/** Fields that are valid, and do not do what their author meant. */
function idleFieldWarnings({ manifest, spec }: PoolInFiles): string[] {
  const warnings: string[] = [];
  if (isMapping(manifest.object.spec) && manifest.object.spec.listing === null) {
    const message = 'is empty, so the app is in no directory; write "listing: {}"';
    warnings.push(locate(manifest, { field: ['spec', 'listing'], message }));
  }
  if (spec.identity.logUsers && spec.identity.header === undefined) {
    const message =
      'does nothing while visitors are anonymous; name the header of your sign-in in identity.header';
    warnings.push(locate(manifest, { field: ['spec', 'identity', 'logUsers'], message }));
  }
  return warnings;
}

/** Every other kind is passed over, so this one would be too. */
function kindWarnings(manifest: Manifest): string[] {
  const { kind } = manifest.object;
  if (kind === 'Deployment' || !resembles(kind, 'Deployment')) return [];
  return [locate(manifest, { field: ['kind'], message: `is ${shown(kind)}; did you mean Deployment?` })];
}

/** Each as "file:line: what and the fix". */
export function poolWarnings(manifests: readonly Manifest[], now: number): string[] {
  const pools = poolsIn(manifests);
  const used = new Set(pools.map((pool) => deploymentOf(pool)?.manifest));
  const unused = deploymentsIn(manifests)
    .filter(({ manifest }) => !used.has(manifest))
    .slice(0, MAX_COMPARED);
  const taken = new Map<string, PoolInFiles>();
  const ofPools = pools.flatMap((pool) => [
    ...deploymentWarnings(pool, unused),
    ...addressWarnings(pool, taken),
    ...windowWarnings(pool, now),
    ...idleFieldWarnings(pool),
  ]);
  return [...manifests.flatMap(kindWarnings), ...ofPools];
}
