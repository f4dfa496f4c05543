import { specSchema } from '../schema.js';
import { statusSchema } from '../status-schema.js';
import type { Schema } from '../schema-builders.js';

function typeOf(schema: Schema, defaulted: boolean): string {
  if (schema.anyOf) return schema.anyOf.map((option) => typeOf(option, defaulted)).join(' | ');
  if (schema.enum) return schema.enum.map((value) => `'${value}'`).join(' | ');
  if (schema.items) return `readonly (${typeOf(schema.items, defaulted)})[]`;
  if (schema.additionalProperties)
    return `Readonly<Record<string, ${typeOf(schema.additionalProperties, defaulted)}>>`;
  if (!schema.properties) return schema.type === 'integer' ? 'number' : String(schema.type);
  const fields = Object.entries(schema.properties).map(([name, field]) => {
    const present = schema.required?.includes(name) || (defaulted && field.default !== undefined);
    return `${defaulted ? '' : comment(field)}readonly ${name}${present ? '' : '?'}: ${typeOf(field, defaulted)};`;
  });
  return `{\n${fields.join('\n')}\n}`;
}

function comment(field: Schema): string {
  if (field.default === undefined || field.properties) return `/** ${field.description} */\n`;
  return `/**\n * ${field.description}\n * @default ${JSON.stringify(field.default)}\n */\n`;
}

export function typeDeclarations(): string {
  return `// Generated from schema.ts by \`npm run generate\`. Do not edit.

/** A spec as users write it. */
export interface TicketPoolSpec ${typeOf(specSchema, false)}

/** A valid spec with the schema's defaults filled in. */
export interface DefaultedSpec ${typeOf(specSchema, true)}

export interface TicketPoolStatus ${typeOf(statusSchema, false)}
`;
}
