import { shown, type SpecProblem } from '../api/check-spec.js';
import { locate, poolProblems, resembles } from '../files/check-pool.js';
import { kubectlDocument } from '../files/kubectl-document.js';
import type { Manifest } from '../files/read-manifests.js';
import { K8STICKET, k8sTicketKeysAt, textAt } from './annotations.js';
import { APP_NAME, poolFor, SWITCH, type MigratedPool } from './pool-for.js';

export interface Migration {
  readonly pools: MigratedPool[];
  /** As "file:line: field: message", like the refusals. */
  readonly warnings: string[];
  /** Why a Deployment of k8sTicket's got no pool. */
  readonly refusals: string[];
}

/** A Deployment without k8sTicket's label is skipped. It gets a warning if it has other settings of k8sTicket. */
function warningsForSkipped(deployment: object): SpecProblem[] {
  const hints = ['labels', 'annotations'].flatMap((map) => k8sTicketKeysAt(deployment, ['metadata', map]));
  if (hints.length === 0) return [];
  const message = `is missing, so this Deployment is skipped although it has ${shown(hints[0])}; add ${K8STICKET}: "true" to migrate it`;
  return [{ field: SWITCH, message }];
}

export function migrate(manifests: readonly Manifest[]): Migration {
  const migration: Migration = { pools: [], warnings: [], refusals: [] };
  const apps = new Map<string, string>();
  for (const manifest of manifests) {
    const { object } = manifest;
    if (!resembles(object.kind ?? 'Deployment', 'Deployment')) continue;
    const name = textAt(object, ['metadata', 'name']);
    const describe = ({ field, message }: SpecProblem): string =>
      locate(manifest, { field, message: `${message} (Deployment ${shown(name ?? '')})` });
    if (textAt(object, SWITCH) === undefined) {
      migration.warnings.push(...warningsForSkipped(object).map(describe));
      continue;
    }
    if (object.kind !== 'Deployment') {
      migration.refusals.push(
        describe({ field: ['kind'], message: `must be Deployment, not ${shown(object.kind)}` }),
      );
      continue;
    }
    const warnings: SpecProblem[] = [];
    const pool = poolFor(object, (warning) => warnings.push(warning));
    // Settings fall back to their defaults, so only a name or namespace can be invalid. The first problem names it.
    const [problem] = poolProblems(pool);
    if (problem) {
      migration.refusals.push(describe(problem));
      continue;
    }
    const app = `${pool.metadata.namespace ?? ''}/${pool.spec.appName}`;
    const first = apps.get(app);
    if (first === undefined) apps.set(app, pool.metadata.name);
    else {
      warnings.push({
        field: ['metadata', 'annotations', APP_NAME],
        message: `is also the app name of Deployment ${shown(first)}, and a Pod serves one pool only; keep one of the two pools, whose podSelector takes the Pods of both`,
      });
    }
    migration.pools.push(pool);
    for (const warning of warnings) migration.warnings.push(describe(warning));
  }
  return migration;
}

/** YAML in which every string stays a string, for kubectl and for readers of YAML 1.1 and 1.2 alike. */
export function formatPools(pools: readonly MigratedPool[]): string {
  const documents = pools.map((pool) => kubectlDocument(pool).toString({ lineWidth: 0 }));
  return documents.join('---\n');
}
