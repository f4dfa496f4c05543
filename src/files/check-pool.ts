import { distance } from 'fastest-levenshtein';
import { isMapping } from '../api/mapping.js';
import { checkSpec, shown, type SpecProblem } from '../api/check-spec.js';
import { API_VERSION, GROUP, KIND } from '../api/names.js';
import { statusSchema } from '../api/status-schema.js';
import type { Schema } from '../api/schema-builders.js';
import { below, checkMetadata, unknownField } from './check-metadata.js';
import type { Manifest } from './read-manifests.js';

const TOP_LEVEL = ['apiVersion', 'kind', 'metadata', 'spec', 'status'];

/** Whether a value is the wanted word, apart from its case and up to two typos. */
export function resembles(value: unknown, wanted: string): boolean {
  return (
    typeof value === 'string' &&
    distance(value.slice(0, 64).normalize('NFKC').toLowerCase(), wanted.toLowerCase()) <= 2
  );
}

/** Whether an object is meant as a TicketPool. A near miss counts, so that it gets an error and is not skipped. */
export function isTicketPool({ object: { apiVersion, kind, spec } }: Manifest): boolean {
  return (
    resembles(kind, KIND) ||
    (typeof apiVersion === 'string' && resembles(apiVersion.split('/')[0], GROUP)) ||
    (typeof kind !== 'string' && isMapping(spec) && 'deploymentRef' in spec)
  );
}

function exactly(field: string, value: unknown, wanted: string): SpecProblem[] {
  if (value === wanted) return [];
  const message =
    value === undefined ? `is required; add "${field}: ${wanted}"` : `must be ${wanted}, not ${shown(value)}`;
  return [{ field: [field], message }];
}

/** The API server drops a status that is applied, but first refuses fields that it does not know. */
function unknownFields(value: unknown, { properties, items }: Schema): SpecProblem[] {
  if (items && Array.isArray(value)) {
    return value.flatMap((item, index) => below(String(index), unknownFields(item, items)));
  }
  if (!properties || !isMapping(value)) return [];
  return Object.entries(value).flatMap(([name, child]) =>
    Object.hasOwn(properties, name)
      ? below(name, unknownFields(child, properties[name] ?? {}))
      : [unknownField(name, Object.keys(properties))],
  );
}

/** What the API server would refuse in a TicketPool. Fields are paths from the top of the object. */
export function poolProblems(object: Record<string, unknown>): SpecProblem[] {
  const spec = checkSpec(object.spec);
  return [
    ...exactly('apiVersion', object.apiVersion, API_VERSION),
    ...exactly('kind', object.kind, KIND),
    ...Object.keys(object)
      .filter((name) => !TOP_LEVEL.includes(name))
      .map((name) => unknownField(name, TOP_LEVEL)),
    ...below('metadata', checkMetadata(object.metadata ?? {})),
    ...below('spec', spec.valid ? [] : spec.problems),
    ...below('status', unknownFields(object.status, statusSchema)),
  ];
}

/** "file:line: field: message" */
export function locate(manifest: Manifest, { field, message }: SpecProblem): string {
  const path = field.map((part) => part.slice(0, 100)).join('.');
  return `${manifest.file}:${manifest.lineOf(field)}: ${path}: ${message}`;
}

/** Each problem as "file:line: field: what and the fix", from the top of the file down. */
export function checkPool(manifest: Manifest): string[] {
  return poolProblems(manifest.object)
    .sort((a, b) => manifest.lineOf(a.field) - manifest.lineOf(b.field))
    .map((problem) => locate(manifest, problem));
}
