import { Ajv, type ErrorObject, type ValidateFunction } from 'ajv';
import { distance } from 'fastest-levenshtein';
import { SPEC_RULES, WINDOW_RULES, type SpecRule } from './rules.js';
import { specSchema } from './schema.js';
import type { Schema } from './schema-builders.js';
import type { DefaultedSpec } from './types.generated.js';

export interface SpecProblem {
  /** The path below `spec`; list indexes are digits. */
  readonly field: readonly string[];
  readonly message: string;
}

export type SpecCheck =
  | { readonly valid: true; readonly spec: DefaultedSpec }
  | { readonly valid: false; readonly problems: readonly SpecProblem[] };

/** Unknown fields are refused, as `kubectl apply` has the API server do. */
function forAjv(schema: Schema): object {
  const { properties, items, anyOf, ...rest } = schema;
  return {
    ...rest,
    ...(anyOf && { type: anyOf.map((option) => option.type) }),
    ...(items && { items: forAjv(items) }),
    ...(properties && {
      additionalProperties: false,
      properties: Object.fromEntries(
        Object.entries(properties).map(([name, child]) => [name, forAjv(child)]),
      ),
    }),
  };
}

/** A copy without null fields, which the API server drops too before it applies defaults. */
function withoutNulls(value: unknown, schema: Schema | undefined): unknown {
  if (!schema || typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map((item) => withoutNulls(item, schema.items));
  const childOf = (name: string): Schema | undefined =>
    schema.properties && Object.hasOwn(schema.properties, name)
      ? schema.properties[name]
      : schema.additionalProperties;
  return Object.fromEntries(
    Object.entries(value)
      .filter(([name, child]) => child !== null || !childOf(name))
      .map(([name, child]) => [name, withoutNulls(child, childOf(name))]),
  );
}

function fieldPaths(schema: Schema, prefix = ''): string[] {
  return Object.entries(schema.properties ?? {}).flatMap(([name, child]) => [
    prefix + name,
    ...fieldPaths(child, `${prefix}${name}.`),
  ]);
}

/** How many slips lie between a typed name and a field's; Infinity when it is no likely attempt at it. */
function slips(name: string, field: string): number {
  const typed = name.slice(0, 64).toLowerCase().replaceAll(/[-_ ]/g, '');
  const wanted = field.toLowerCase();
  const letters = (word: string): string => [...word].sort().join('');
  if (typed === wanted) return 0;
  if (letters(typed) === letters(wanted)) return 1;
  const edits = distance(typed, wanted);
  if (edits <= Math.max(1, Math.floor(wanted.length / 3))) return edits;
  // Words were left out or added, as in "maxPods" for maxScaledPods.
  const [few = [], many = []] = [name.slice(0, 64), field].map(wordsOf).sort((a, b) => a.length - b.length);
  return few.length > 0 && few.every((word) => many.includes(word)) ? 3 + many.length - few.length : Infinity;
}

function wordsOf(name: string): string[] {
  return (name.match(/[A-Z]+(?![a-z])|[A-Z]?[a-z]+/g) ?? []).map((word) =>
    word.toLowerCase().replace(/s$/, ''),
  );
}

const SPEC_FIELDS = fieldPaths(specSchema, 'spec.');

function likeliest(name: string, paths: readonly string[]): { path: string; slips: number } | undefined {
  return paths
    .map((path) => ({ path, slips: slips(name, path.slice(path.lastIndexOf('.') + 1)) }))
    .filter((guess) => guess.slips < Infinity)
    .sort((a, b) => a.slips - b.slips)[0];
}

/** Suggests the field that was most likely meant: a sibling, or a closer one in another section of the spec. */
export function fixForUnknown(name: string, siblings: readonly string[]): string {
  if (name.includes('.') && SPEC_FIELDS.includes(`spec.${name}`))
    return 'write it as nested fields, not with dots';
  const near = likeliest(name, siblings);
  const far = likeliest(name, SPEC_FIELDS);
  const guesses = near ? [`"${near.path}"`] : [];
  if (far && far.slips < (near?.slips ?? Infinity)) guesses.push(far.path);
  return guesses.length > 0
    ? `did you mean ${guesses.join(' or ')}?`
    : `remove it; the fields here are ${siblings.join(', ')}`;
}

/** A user's value, short enough for a message. */
export function shown(value: unknown): string {
  const json = JSON.stringify(value) ?? 'nothing';
  return json.length > 80 ? `${json.slice(0, 80)}…` : json;
}

function explain(error: ErrorObject): SpecProblem {
  const field = error.instancePath
    .split('/')
    .slice(1)
    .map((part) => part.replaceAll('~1', '/').replaceAll('~0', '~'));
  const schema = error.parentSchema as Schema;
  const params = error.params as Record<string, unknown>;
  const wanted = (what: string): SpecProblem => ({
    field,
    message: `must be ${what}, not ${shown(error.data)}`,
  });
  switch (error.keyword) {
    case 'required':
      return { field: [...field, String(params.missingProperty)], message: 'is required; add it' };
    case 'additionalProperties': {
      const name = String(params.additionalProperty);
      const fix = fixForUnknown(name, Object.keys(schema.properties ?? {}));
      return { field: [...field, name], message: `is not a known field; ${fix}` };
    }
    case 'enum':
      return wanted(`one of ${schema.enum?.join(', ')}`);
    case 'minimum':
    case 'maximum':
      return wanted(`from ${schema.minimum} to ${schema.maximum}`);
    case 'pattern':
      return wanted(schema.expected ?? `like ${schema.pattern}`);
    case 'type':
      // Quotes would not make a time of the 9 in "start: 9".
      if (schema.expected && !schema.anyOf && !new RegExp(schema.pattern ?? '').test(String(error.data)))
        return wanted(schema.expected);
      return { field, message: wrongType(String(params.type), error.data) };
    case 'maxLength':
      return { field, message: `is longer than ${schema.maxLength} characters; shorten it` };
    case 'minItems':
      return { field, message: 'is empty; add an entry, or remove the field' };
    case 'maxItems':
    case 'maxProperties':
      return { field, message: `has more than ${String(params.limit)} entries; remove some` };
    default:
      return { field, message: error.message ?? 'is not valid' };
  }
}

const TYPE_WORDS: Readonly<Record<string, string>> = {
  object: 'a mapping',
  array: 'a list',
  string: 'a string',
  integer: 'a whole number',
  boolean: 'true or false',
};

/** Says what a value of the wrong JSON type should be, and whether quotes are the cause. */
export function wrongType(type: string, value: unknown): string {
  const message = `must be ${TYPE_WORDS[type] ?? 'a whole number or a name'}, not ${shown(value)}`;
  if (type === 'string' && typeof value === 'number') return `${message}; put it in quotes`;
  if (type === 'string' && typeof value === 'boolean') {
    return `${message}; put it in quotes (without them, y, n, yes, no, on and off are true or false too)`;
  }
  const unquoted = typeof value === 'string' && QUOTED[type]?.test(value);
  return unquoted ? `${message}; remove the quotes` : message;
}

const QUOTED: Readonly<Record<string, RegExp>> = { integer: /^-?\d+$/, boolean: /^(true|false)$/ };

function brokenRules<T>(rules: readonly SpecRule<T>[], subject: T, path: readonly string[]): SpecProblem[] {
  return rules
    .filter((rule) => !rule.holds(subject))
    .map(({ field, message }) => ({ field: [...path, ...field], message }));
}

let validate: ValidateFunction<DefaultedSpec> | undefined;

/** Judges a spec as the API server does, and fills in its defaults. The input is left as it was. */
export function checkSpec(input: unknown): SpecCheck {
  validate ??= new Ajv({
    allErrors: true,
    useDefaults: true,
    verbose: true,
    strict: false,
  }).compile<DefaultedSpec>(forAjv(specSchema));
  const spec = withoutNulls(input ?? {}, specSchema);
  if (!validate(spec)) {
    // A value of the wrong type also fails its enum: one message for a field is enough.
    const problems = new Map(
      (validate.errors ?? []).map(explain).map((one) => [JSON.stringify(one.field), one]),
    );
    return { valid: false, problems: [...problems.values()] };
  }
  const problems = [
    ...brokenRules(SPEC_RULES, spec, []),
    ...(spec.schedule ?? []).flatMap((window, index) =>
      brokenRules(WINDOW_RULES, window, ['schedule', String(index)]),
    ),
  ];
  return problems.length > 0 ? { valid: false, problems } : { valid: true, spec };
}

export function describeProblem({ field, message }: SpecProblem): string {
  return `${['spec', ...field].join('.')}: ${message}`;
}
