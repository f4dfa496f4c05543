/** An object's `metadata`, judged as the API server does. */
import { isMapping } from '../api/mapping.js';
import { fixForUnknown, shown, wrongType, type SpecProblem } from '../api/check-spec.js';

type Check = (value: unknown) => SpecProblem[];

const DNS_LABEL = '[a-z0-9]([-a-z0-9]*[a-z0-9])?';
const DNS_NAME = new RegExp(`^(?=.{1,253}$)${DNS_LABEL}(\\.${DNS_LABEL})*$`);
const NAMESPACE = new RegExp(`^(?=.{1,63}$)${DNS_LABEL}$`);
const LABEL_VALUE = /^([A-Za-z0-9]([-\w.]{0,61}[A-Za-z0-9])?)?$/;
const MAX_ANNOTATION_BYTES = 256 * 1024;

const NAME_WORDS = 'up to 253 lower-case letters, digits, "-" and ".", with a letter or digit at each end';
const LABEL_WORDS = 'up to 63 letters, digits, "-", "_" and ".", with a letter or digit at each end';
const KEY_WORDS = `an optional lower-case "domain/", then ${LABEL_WORDS}`;

export const isLabelValue = (text: string): boolean => LABEL_VALUE.test(text);

function isQualifiedName(key: string): boolean {
  const slash = key.indexOf('/');
  const name = key.slice(slash + 1);
  return name !== '' && isLabelValue(name) && (slash < 0 || DNS_NAME.test(key.slice(0, slash)));
}

const mistyped = (type: string, value: unknown): SpecProblem[] => [
  { field: [], message: wrongType(type, value) },
];

export function below(key: string, problems: readonly SpecProblem[]): SpecProblem[] {
  return problems.map(({ field, message }) => ({ field: [key, ...field], message }));
}

function text(words = '', fits: (value: string) => boolean = () => true): Check {
  return (value) => {
    if (typeof value !== 'string') return mistyped('string', value);
    return fits(value) ? [] : [{ field: [], message: `must be ${words}, not ${shown(value)}` }];
  };
}

function list(item: Check): Check {
  return (value) =>
    Array.isArray(value)
      ? value.flatMap((entry, index) => below(String(index), item(entry)))
      : mistyped('array', value);
}

function stringMap(isKey: (key: string) => boolean, entry: Check): Check {
  return (value) => {
    if (!isMapping(value)) return mistyped('object', value);
    return Object.entries(value).flatMap(([key, child]) =>
      below(key, isKey(key) ? entry(child ?? '') : [{ field: [], message: `the key must be ${KEY_WORDS}` }]),
    );
  };
}

/** Null and "" stand for a field that is not set. */
function record(fields: Readonly<Record<string, Check>>, required: readonly string[] = []): Check {
  return (value) => {
    if (!isMapping(value)) return mistyped('object', value);
    const missing = required.filter((name) => (value[name] ?? '') === '');
    return [
      ...missing.map((name) => ({ field: [name], message: 'is required; add it' })),
      ...Object.entries(value).flatMap(([name, child]) => {
        if (!Object.hasOwn(fields, name)) return [unknownField(name, Object.keys(fields))];
        return child === null || missing.includes(name) ? [] : below(name, fields[name]?.(child) ?? []);
      }),
    ];
  };
}

export function unknownField(name: string, known: readonly string[]): SpecProblem {
  return { field: [name], message: `is not a known field; ${fixForUnknown(name, known)}` };
}

const flag: Check = (value) => (typeof value === 'boolean' ? [] : mistyped('boolean', value));
const whole: Check = (value) => (Number.isInteger(value) ? [] : mistyped('integer', value));
const time = text(
  'a time such as 2025-01-31T12:00:00Z',
  (value) => /^\d{4}-\d\d-\d\dT/.test(value) && !Number.isNaN(Date.parse(value)),
);

const annotations: Check = (value) => {
  const problems = stringMap((key) => isQualifiedName(key.toLowerCase()), text())(value);
  if (problems.length > 0) return problems;
  const bytes = Buffer.byteLength(
    Object.entries(value as object)
      .flat()
      .join(''),
  );
  return bytes > MAX_ANNOTATION_BYTES ? [{ field: [], message: 'hold more than 256 KiB; shorten them' }] : [];
};

export const checkMetadata: Check = record(
  {
    name: text(NAME_WORDS, (name) => DNS_NAME.test(name)),
    namespace: text(
      'up to 63 lower-case letters, digits and "-", with a letter or digit at each end',
      (name) => name === '' || NAMESPACE.test(name),
    ),
    labels: stringMap(isQualifiedName, text(LABEL_WORDS, isLabelValue)),
    annotations,
    finalizers: list(text(KEY_WORDS, isQualifiedName)),
    ownerReferences: list(
      record(
        {
          apiVersion: text(),
          kind: text(),
          name: text(),
          uid: text(),
          controller: flag,
          blockOwnerDeletion: flag,
        },
        ['apiVersion', 'kind', 'name', 'uid'],
      ),
    ),
    generateName: text(NAME_WORDS, (start) => start === '' || DNS_NAME.test(start.replace(/-$/, 'a'))),
    uid: text(),
    resourceVersion: text(),
    generation: whole,
    creationTimestamp: time,
    deletionTimestamp: time,
    deletionGracePeriodSeconds: whole,
    managedFields: list(() => []),
    selfLink: text(),
  },
  ['name'],
);
