import { GROUP, KIND, PLURAL, VERSION } from './names.js';
import { SPEC_RULES, WINDOW_RULES, type SpecRule } from './rules.js';
import { scheduleSchema } from './schedule-schema.js';
import { specSchema } from './schema.js';
import { statusSchema } from './status-schema.js';
import type { Schema } from './schema-builders.js';

function forApiServer(schema: Schema): object {
  return JSON.parse(
    JSON.stringify(schema, (key, value: unknown) => (key === 'expected' ? undefined : value)),
  ) as object;
}

function withRules(schema: Schema | undefined, rules: readonly SpecRule<never>[]): object {
  const validations = rules.flatMap(({ cel, message, field }) =>
    cel ? { rule: cel, message, fieldPath: `.${field.join('.')}` } : [],
  );
  return { ...schema, 'x-kubernetes-validations': validations };
}

const COLUMNS = [
  ['State', 'state'],
  ['Free', 'freeTickets'],
  ['Users', 'activeTickets'],
  ['Waiting', 'waiting'],
  ['Pods', 'readyPods'],
  ['Scaled', 'scaledPods'],
] as const;

export interface CustomResourceDefinition {
  readonly apiVersion: string;
  readonly kind: string;
  readonly metadata: { readonly name: string };
  readonly spec: object;
}

export function customResourceDefinition(): CustomResourceDefinition {
  const schedule = { ...scheduleSchema, items: withRules(scheduleSchema.items, WINDOW_RULES) };
  const spec = withRules({ ...specSchema, properties: { ...specSchema.properties, schedule } }, SPEC_RULES);
  const openAPIV3Schema = {
    type: 'object',
    description:
      "A TicketPool gives each visitor of a Deployment's app an exclusive slot on a Pod, or a place in a queue, and adds and removes Pods to keep slots spare.",
    required: ['spec'],
    properties: {
      apiVersion: { type: 'string' },
      kind: { type: 'string' },
      metadata: { type: 'object' },
      spec: forApiServer(spec),
      status: forApiServer(statusSchema),
    },
  };
  const additionalPrinterColumns = [
    ...COLUMNS.map(([name, field]) => ({
      name,
      type: statusSchema.properties?.[field]?.type,
      description: statusSchema.properties?.[field]?.description,
      jsonPath: `.status.${field}`,
    })),
    { name: 'Age', type: 'date', jsonPath: '.metadata.creationTimestamp' },
    // `kubectl get -o wide` adds these. A `date` column would show a time to come as "<invalid>".
    { name: 'Window', type: 'string', priority: 1, jsonPath: '.status.window.name' },
    { name: 'Starts', type: 'string', priority: 1, jsonPath: '.status.window.start' },
    { name: 'Tickets', type: 'integer', priority: 1, jsonPath: '.status.window.tickets' },
    { name: 'Outdated', type: 'integer', priority: 1, jsonPath: '.status.outdatedPods' },
    {
      name: 'Reason',
      type: 'string',
      priority: 1,
      jsonPath: '.status.conditions[?(@.type=="Degraded")].reason',
    },
  ];
  return {
    apiVersion: 'apiextensions.k8s.io/v1',
    kind: 'CustomResourceDefinition',
    metadata: { name: `${PLURAL}.${GROUP}` },
    spec: {
      group: GROUP,
      scope: 'Namespaced',
      names: {
        kind: KIND,
        listKind: `${KIND}List`,
        plural: PLURAL,
        singular: 'ticketpool',
        shortNames: ['tp'],
      },
      versions: [
        {
          name: VERSION,
          served: true,
          storage: true,
          subresources: { status: {} },
          additionalPrinterColumns,
          schema: { openAPIV3Schema },
        },
      ],
    },
  };
}
