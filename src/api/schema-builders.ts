/** The kinds of field that the schema is made of. */

/** The part of OpenAPI that a structural CRD schema and ajv read alike. */
export interface Schema {
  readonly type?: 'object' | 'array' | 'string' | 'integer' | 'boolean';
  readonly description?: string;
  readonly default?: unknown;
  readonly properties?: Readonly<Record<string, Schema>>;
  readonly additionalProperties?: Schema;
  readonly required?: readonly string[];
  readonly items?: Schema;
  readonly enum?: readonly string[];
  readonly anyOf?: readonly Schema[];
  readonly pattern?: string;
  readonly format?: string;
  readonly minimum?: number;
  readonly maximum?: number;
  readonly maxLength?: number;
  readonly minItems?: number;
  readonly maxItems?: number;
  readonly maxProperties?: number;
  readonly 'x-kubernetes-int-or-string'?: true;
  readonly 'x-kubernetes-list-type'?: 'map';
  readonly 'x-kubernetes-list-map-keys'?: readonly string[];
  /** What `pattern` asks for, in words, for error messages. Left out of the CRD. */
  readonly expected?: string;
}

export const YEAR_SECONDS = 365 * 24 * 3600;

export function integer(description: string, minimum: number, maximum: number, byDefault?: number): Schema {
  return {
    type: 'integer',
    description,
    minimum,
    maximum,
    ...(byDefault !== undefined && { default: byDefault }),
  };
}

export function flag(description: string, byDefault: boolean): Schema {
  return { type: 'boolean', description, default: byDefault };
}

export function choice(description: string, ...values: [string, ...string[]]): Schema {
  return { type: 'string', description, enum: values, default: values[0] };
}

export function text(description: string, maxLength: number, pattern: string, expected: string): Schema {
  return { type: 'string', description, maxLength, pattern, expected };
}

/** The API server applies nested defaults only where the parent has a default of its own. */
export function section(description: string, properties: Record<string, Schema>): Schema {
  return { type: 'object', description, default: {}, properties };
}

export function count(description: string): Schema {
  return { type: 'integer', description };
}
