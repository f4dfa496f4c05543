import { count, type Schema } from './schema-builders.js';

export const statusSchema: Schema = {
  type: 'object',
  description: 'What the operator last saw. It is written at most about once a second.',
  // GitOps tools take a resource without a status for healthy.
  default: { observedGeneration: -1 },
  properties: {
    observedGeneration: count(
      'The generation of the spec that this status describes. -1 until an operator has seen the pool.',
    ),
    state: {
      type: 'string',
      description: 'The conditions in one word.',
      enum: ['Ready', 'Progressing', 'Degraded', 'Paused', 'Deleting'],
    },
    freeTickets: count('Slots that could be granted now.'),
    activeTickets: count('Tickets that visitors hold.'),
    waiting: count('Visitors who are present in the queue and have no offer yet.'),
    readyPods: count('Ready Pods, base and scaled.'),
    scaledPods: count('Pods that the pool made, starting and draining ones included.'),
    outdatedPods: count('Pods of an earlier template that are left. 0 once a rollout is over.'),
    deploymentGeneration: count(
      'The generation of the Deployment that this status describes. 0 without one.',
    ),
    path: { type: 'string', description: 'The base path at which the pool is served.' },
    provenTemplateHash: {
      type: 'string',
      description:
        'The latest Pod template of which a Pod has been available. A new leader goes on with the rollout from there.',
    },
    answeredTemplateHash: {
      type: 'string',
      description:
        'The latest Pod template of which a Pod has answered an HTTP request. Its Pods get no visitor while they are silent.',
    },
    hosts: {
      type: 'array',
      description:
        'With --host-ownership strict: the hosts that this pool holds for its namespace. *.<domain> stands for all names below it.',
      items: { type: 'string', description: 'A host.' },
    },
    window: {
      type: 'object',
      description: 'The window of spec.schedule that is open, or else the next one.',
      required: ['name', 'start', 'end', 'tickets', 'open'],
      properties: {
        name: { type: 'string', description: "The window's name." },
        start: { type: 'string', format: 'date-time', description: 'When it starts, in UTC.' },
        end: { type: 'string', format: 'date-time', description: 'When it ends, in UTC.' },
        tickets: count('How many slots it wants.'),
        open: {
          type: 'boolean',
          description: 'Whether its slots are wanted now: from leadSeconds before start, until end.',
        },
      },
    },
    conditions: {
      type: 'array',
      description: 'Ready, Progressing, Degraded and ScalingLimited.',
      'x-kubernetes-list-type': 'map',
      'x-kubernetes-list-map-keys': ['type'],
      items: {
        type: 'object',
        required: ['type', 'status', 'reason', 'message', 'lastTransitionTime'],
        properties: {
          type: { type: 'string', description: 'Which condition this is.' },
          status: { type: 'string', description: 'Whether it holds.', enum: ['True', 'False', 'Unknown'] },
          reason: { type: 'string', description: 'Why, in one word.' },
          message: { type: 'string', description: 'Why, in a sentence.' },
          observedGeneration: count('The generation of the spec that it was judged on.'),
          lastTransitionTime: {
            type: 'string',
            format: 'date-time',
            description: 'When its status last changed.',
          },
        },
      },
    },
  },
};
