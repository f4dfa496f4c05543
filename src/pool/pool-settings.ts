import { checkSpec, describeProblem } from '../api/check-spec.js';
import { isMapping } from '../api/mapping.js';
import { keyOf, type TicketPoolObject } from '../api/objects.js';
import { specSchema } from '../api/schema.js';
import { YEAR_SECONDS, type Schema } from '../api/schema-builders.js';
import type { DefaultedSpec } from '../api/types.generated.js';
import { addressOf } from './routing/address-of.js';
import { withLastSlash } from './routing/address.js';
import type { TicketTerms } from './ledger/format.js';

/** A TicketPool, checked and with every default resolved. */
export interface PoolSettings {
  readonly key: string;
  readonly namespace: string;
  readonly name: string;
  readonly uid: string;
  readonly created: number;
  readonly generation: number;
  readonly deleting: boolean;
  readonly appName: string;
  readonly spec: DefaultedSpec;
  /** What a ticket that is granted now gets. */
  readonly terms: TicketTerms;
  /** What is wrong with the spec. `spec` then holds its valid fields, by which live tickets carry on. */
  readonly invalid?: string;
}

type Mapping = Readonly<Record<string, unknown>>;

/** A newer CRD gives stored pools fields that this release does not know, and that is no fault of theirs. */
function known(value: unknown, { properties, items }: Schema): unknown {
  if (items && Array.isArray(value)) return value.map((item) => known(item, items));
  if (!properties || !isMapping(value)) return value;
  const fields = Object.entries(properties).filter(([name]) => name in value);
  return Object.fromEntries(fields.map(([name, schema]) => [name, known(value[name], schema)]));
}

/** Without the field, or without its whole section where the rest would make no sense. */
function without(spec: Mapping, [section = '', field]: readonly string[]): Mapping {
  const { [section]: content, ...rest } = spec;
  // With its end dropped, a maintenance would last for ever.
  if (section === 'maintenance') return rest;
  if (section === 'deploymentRef') return { ...rest, deploymentRef: { name: 'unknown' } };
  // If the timeout is invalid, use a year, so that no session ends early.
  const patient = section === 'session' && (field ?? 'idleTimeoutSeconds') === 'idleTimeoutSeconds';
  const kept =
    field && section !== 'podSelector' && isMapping(content) ? { ...content, [field]: undefined } : undefined;
  return { ...rest, [section]: patient ? { ...kept, idleTimeoutSeconds: YEAR_SECONDS } : kept };
}

function salvage(input: unknown): { spec: DefaultedSpec; invalid?: string } {
  const check = checkSpec(input);
  if (check.valid) return { spec: check.spec };
  const rest = isMapping(input)
    ? check.problems.reduce((spec, { field }) => without(spec, field), input)
    : {};
  // Each round drops what was blamed, so this ends.
  return { spec: salvage(rest).spec, invalid: check.problems.slice(0, 5).map(describeProblem).join('; ') };
}

export function settingsOf(pool: TicketPoolObject): PoolSettings {
  const { namespace, name, uid, creationTimestamp, generation = 0, deletionTimestamp } = pool.metadata;
  const { spec, invalid } = salvage(known(pool.spec, specSchema));
  const appName = spec.appName ?? name;
  return {
    key: keyOf(pool.metadata),
    namespace,
    name,
    uid,
    created: Date.parse(creationTimestamp),
    generation,
    deleting: deletionTimestamp !== undefined,
    appName,
    spec,
    invalid,
    terms: {
      address: addressOf(name, spec),
      backend: { port: spec.backend.port, path: withLastSlash(spec.backend.path) },
      lifetime: spec.session.maxLifetimeSeconds,
    },
  };
}

/** Older first. Creation times are whole seconds, so the key breaks ties the same way on every replica. */
export function byAge(a: PoolSettings, b: PoolSettings): number {
  return a.created - b.created || (a.key < b.key ? -1 : 1);
}
