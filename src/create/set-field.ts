/** `--set FIELD=VALUE`: changes one field of a pool's spec. */
import { parse } from 'yaml';
import { fixForUnknown } from '../api/check-spec.js';
import { isMapping } from '../api/mapping.js';
import type { Schema } from '../api/schema-builders.js';
import { specSchema } from '../api/schema.js';

export interface Setting {
  readonly path: readonly string[];
  /** Null removes the field. */
  readonly value: unknown;
}

function schemaAt(path: readonly string[]): Schema {
  return path.reduce(({ properties = {} }: Schema, name) => {
    const schema = Object.hasOwn(properties, name) ? properties[name] : undefined;
    if (schema) return schema;
    throw new Error(`"${name}" is not a known field; ${fixForUnknown(name, Object.keys(properties))}`);
  }, specSchema);
}

/** A text field takes the value as it is typed, and every other reads it as YAML. Throws what the user should fix. */
export function parseSetting(text: string): Setting {
  const [, field, value] = /^(?:spec\.)?([^=]+)=(.*)$/s.exec(text) ?? [];
  if (field === undefined || value === undefined) throw new Error('Write it like session.turnSeconds=900.');
  const path = field.split('.');
  const { type } = schemaAt(path);
  if (value === '') return { path, value: null };
  return { path, value: type === 'string' ? value : parse(value, { logLevel: 'error' }) };
}

export function withSetting(spec: unknown, { path: [name, ...rest], value }: Setting): unknown {
  if (name === undefined) return value ?? undefined;
  const fields = isMapping(spec) ? spec : {};
  return { ...fields, [name]: withSetting(fields[name], { path: rest, value }) };
}
