import { expect, test } from '@jest/globals';
import { Deployment } from 'cdk8s-plus-28';
import { Construct } from 'constructs';
import { TicketPool, TicketPoolOperator } from '../../../cdk8s/index.js';
import { kindsOf, newChart, only } from './charts.js';

test('a name gives a pool that holds only what was set', () => {
  const chart = newChart('apps');
  new TicketPool(chart, 'pool', { deployment: 'shiny', spareTickets: 0, session: { idleTimeoutSeconds: 5 } });
  expect(chart.toJson()).toEqual([
    {
      apiVersion: 'ticketpool.dev/v1alpha1',
      kind: 'TicketPool',
      metadata: { name: 'shiny', namespace: 'apps' },
      spec: { deploymentRef: { name: 'shiny' }, spareTickets: 0, session: { idleTimeoutSeconds: 5 } },
    },
  ]);
});

test("a cdk8s-plus Deployment gives the pool its generated name and its namespace, over the chart's", () => {
  const chart = newChart('apps');
  const deployment = new Deployment(chart, 'web', {
    metadata: { namespace: 'lab' },
    containers: [{ image: 'web' }],
  });
  new TicketPool(chart, 'pool', { deployment });
  const { metadata, spec } = only(chart.toJson(), 'TicketPool');
  expect(spec.deploymentRef.name).toBe(only(chart.toJson(), 'Deployment').metadata.name);
  expect(metadata.namespace).toBe('lab');
});

test.each<[object, string]>([
  [
    { ticketsPerPod: 0 },
    'site/pool: the pool is not valid: spec.ticketsPerPod: must be from 1 to 1000, not 0',
  ],
  [{ spareTicket: 1 }, 'did you mean "spareTickets"?'],
  [{ podReuse: 'Never', ticketsPerPod: 2 }, 'podReuse: Never needs ticketsPerPod: 1'],
  [{ deployment: undefined }, 'deployment must be a Deployment or its name'],
  [{ deploymentRef: { name: 'other' } }, 'in place of deploymentRef'],
  [{ metadata: { name: 'My Pool' } }, 'not "My Pool"'],
  [
    { deployment: { name: 'web', metadata: { namespace: 'lab' } }, metadata: { namespace: 'apps' } },
    `must be the Deployment's, "lab", not "apps"`,
  ],
  [{ operator: { namespace: 'apps' }, port: 9002 }, "9002 is not in the operator's Service (9001)"],
  [{ operator: { namespace: 'apps', ports: [80] }, port: 80 }, 'the operator is not root'],
])('%j fails at synth', (props, message) => {
  expect(() => new TicketPool(newChart('apps'), 'pool', { deployment: 'web', ...props })).toThrow(message);
});

test("a pool's port joins its operator's Service, once", () => {
  const chart = newChart('apps');
  const operator = new TicketPoolOperator(chart, 'operator');
  for (const deployment of ['a', 'b'])
    new TicketPool(chart, deployment, { deployment, operator, port: 9100 });
  expect(only(chart.toJson(), 'Service').spec.ports).toMatchObject([
    { port: 9001, targetPort: 9001 },
    { port: 9100, targetPort: 9100 },
  ]);
});

test('the CRD comes before a pool, whatever the order of their constructs', () => {
  const chart = newChart('apps');
  const early = new Construct(chart, 'early');
  new TicketPool(early, 'pool', { deployment: 'web', operator: new TicketPoolOperator(chart, 'operator') });
  const kinds = kindsOf(chart.toJson());
  expect(kinds.indexOf('CustomResourceDefinition')).toBeLessThan(kinds.indexOf('TicketPool'));
});

test.each<[object, string]>([
  [{ metadata: { namespace: 'lab' } }, 'serves only the namespace "apps"'],
  [{ identity: { header: 'X-Forwarded-User' } }, 'trustedProxies'],
  [{ port: 9999 }, 'its own ports'],
  [{ routing: { basePath: '/first' } }, 'claims *:9001/first/, as site/first does'],
])('a pool with %j, which its operator could not serve, fails at synth', (props, message) => {
  const chart = newChart('apps');
  const operator = new TicketPoolOperator(chart, 'operator');
  new TicketPool(chart, 'first', { deployment: 'first', operator });
  expect(() => new TicketPool(chart, 'pool', { deployment: 'web', operator, ...props })).toThrow(message);
});

test("a pool outside the operator's namespace cannot have the directory's host", () => {
  const chart = newChart('apps');
  const operator = new TicketPoolOperator(chart, 'operator', {
    allNamespaces: true,
    directoryHost: 'apps.example.org',
  });
  const props = { deployment: 'web', operator, routing: { domain: 'apps.example.org' } };
  expect(() => new TicketPool(chart, 'pool', { ...props, metadata: { namespace: 'lab' } })).toThrow(
    "site/pool: routing.domain claims the operator's directoryHost",
  );
  new TicketPool(chart, 'home', props);
});

test("under strict host ownership, only a pool outside the operator's namespace needs a domain", () => {
  const chart = newChart('apps');
  const operator = new TicketPoolOperator(chart, 'operator', {
    allNamespaces: true,
    hostOwnership: 'strict',
  });
  const metadata = { namespace: 'lab' };
  new TicketPool(chart, 'home', { deployment: 'home', operator });
  new TicketPool(chart, 'named', {
    deployment: 'named',
    operator,
    metadata,
    routing: { domain: 'lab.example.org' },
  });
  expect(() => new TicketPool(chart, 'pool', { deployment: 'web', operator, metadata })).toThrow(
    'site/pool: routing.domain must be set, since the operator has hostOwnership: strict',
  );
});

test.each<[object, string]>([
  [{ timeZone: 'Europe/Berlim' }, 'spec.schedule.0.timeZone'],
  [{ start: '25:00' }, 'spec.schedule.0.start'],
  [{ from: '2027-02-30' }, 'spec.schedule.0.from'],
  [{ from: '2027-04-12', until: '2027-04-11' }, 'until'],
])('a window with %j fails at synth', (fields, message) => {
  const schedule = [
    { name: 'class', tickets: 60, timeZone: 'Europe/Berlin', start: '9:00', end: '10:30', ...fields },
  ];
  expect(() => new TicketPool(newChart('apps'), 'pool', { deployment: 'web', schedule })).toThrow(message);
});
