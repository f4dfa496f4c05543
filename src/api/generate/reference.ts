import { API_VERSION, KIND } from '../names.js';
import { SPEC_RULES, WINDOW_RULES } from '../rules.js';
import { specSchema } from '../schema.js';
import { statusSchema } from '../status-schema.js';
import type { Schema } from '../schema-builders.js';

/** Puts placeholders such as <base> in code spans, where Markdown does not take them for HTML. */
const prose = (text = ''): string => text.replaceAll(/\/?<\w+>(?:[./]?<\w+>)*\/?/g, '`$&`');

function values(field: Schema): string {
  if (field.enum) return field.enum.map((value) => `\`${value}\``).join(', ');
  if (field.anyOf) return 'number or name';
  if (field.minimum !== undefined) return `${field.minimum} to ${field.maximum}`;
  if (field.maxLength !== undefined) return `up to ${field.maxLength} characters`;
  if (field.maxItems !== undefined)
    return `up to ${field.maxItems} entries${field.items?.enum ? `: ${values(field.items)}` : ''}`;
  return String(field.type);
}

function rows(schema: Schema, prefix = ''): string[] {
  return Object.entries(schema.properties ?? {}).flatMap(([name, field]) => {
    const plain = field.default !== undefined && !field.properties;
    const byDefault = plain ? `\`${JSON.stringify(field.default).replaceAll('"', '')}\`` : '';
    const cells = [
      `\`${prefix}${name}\``,
      values(field),
      schema.required?.includes(name) ? 'required' : byDefault,
      prose(field.description),
    ];
    const children = field.items
      ? rows(field.items, `${prefix}${name}[].`)
      : rows(field, `${prefix}${name}.`);
    return [`| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`, ...children];
  });
}

function table(schema: Schema): string {
  const head = ['| Field | Values | Default | Meaning |', '|---|---|---|---|'];
  return `${schema.description}\n\n${[...head, ...rows(schema)].join('\n')}`;
}

function rules(inCel: boolean): string {
  const chosen = [...SPEC_RULES, ...WINDOW_RULES].filter((rule) => (rule.cel !== undefined) === inCel);
  return chosen.map((rule) => `- ${rule.message}.`).join('\n');
}

export function referencePage(): string {
  return `<!-- Generated from src/api/schema.ts by \`npm run generate\`. Do not edit. -->

# The TicketPool resource

The smallest pool names a Deployment. \`kubectl explain ticketpool.spec\` prints the same descriptions as this page.

\`\`\`yaml
apiVersion: ${API_VERSION}
kind: ${KIND}
metadata:
  name: my-app
spec:
  deploymentRef:
    name: my-app
\`\`\`

## Spec

${table(specSchema)}

The API server also enforces these rules:

${rules(true)}

The operator gives a pool the reason \`InvalidSpec\`, and \`ticketpool validate\` refuses it, for those and for this one:

${rules(false)}

## Status

${table(statusSchema)}
`;
}
