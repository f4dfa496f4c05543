import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { parse } from 'yaml';
import { tetheredFolder } from '../control-plane/tether.js';
import { expectHelloServed } from './local-hello.js';

const ALERTS = resolve('manifests/monitoring/alerts.yaml');
const rules = parse(readFileSync(ALERTS, 'utf8')).groups.flatMap((group) => group.rules);
const dashboard = JSON.parse(readFileSync('manifests/monitoring/dashboard.json', 'utf8'));
const panelQueries: string[] = dashboard.panels.flatMap(({ targets }) => targets.map(({ expr }) => expr));
const variableQueries: string[] = dashboard.templating.list.map(({ query }) => query);

const scratch = tetheredFolder('ticketpool-monitoring-');
let metrics = '';

function promtool(args: string[], input = '') {
  const { error, status, stdout, stderr } = spawnSync('promtool', args, { input, encoding: 'utf8' });
  if (error)
    throw new Error('This test needs promtool on the PATH. It comes with Prometheus.', { cause: error });
  return { status, output: stdout + stderr };
}

/** JSON is YAML too. */
function fileOf(name: string, content: object): string {
  writeFileSync(join(scratch.path, name), JSON.stringify(content));
  return join(scratch.path, name);
}

beforeAll(() =>
  expectHelloServed(
    [process.execPath, 'dist/src/cli/main.js'],
    { folder: scratch.path },
    async (visitor, admin) => {
      await visitor.leave();
      metrics = await (await fetch(`${admin}/metrics`)).text();
    },
  ),
);
afterAll(() => scratch.remove());

test("/metrics passes promtool's check, but for the three gauges that keep k8sTicket's names", () => {
  const { output } = promtool(['check', 'metrics'], metrics);
  expect(output.trim().split('\n').sort()).toEqual(
    ['current_free_tickets', 'current_users', 'scaled_pods'].map(
      (name) => `k8sticket_${name}_total non-counter metrics should not have "_total" suffix`,
    ),
  );
});

test('every metric that a rule or a panel names is in /metrics, with the labels that it is asked for', () => {
  const queries = [...rules.map(({ expr }) => expr), ...panelQueries, ...variableQueries].join('\n');
  const selectors = [...queries.matchAll(/\b((?:k8sticket|ticketpool|process)_\w+)(?:\{(.*?)\})?/g)];
  expect(selectors.length).toBeGreaterThan(rules.length + panelQueries.length);
  const missing = selectors.filter(([, name, matchers = '']) => {
    // An equality needs its very value, any other matcher only its label.
    const needed = [...matchers.matchAll(/(\w+)(?:(="[^"]*")|!=|=~)/g)].map(
      ([, label, equal = '=']) => label + equal,
    );
    const lines = metrics.split('\n').filter((line) => line.split(/[{ ]/)[0] === name);
    return !lines.some((line) =>
      needed.every((part) => line.includes(`{${part}`) || line.includes(`,${part}`)),
    );
  });
  expect(missing.map(([selector]) => selector)).toEqual([]);
});

test("the rules and the dashboard's queries are valid PromQL", () => {
  const records = panelQueries.map((query, index) => ({
    record: `panel:${index}`,
    expr: query.replaceAll('$__rate_interval', '5m'),
  }));
  const panels = fileOf('panels.yaml', { groups: [{ name: 'panels', rules: records }] });
  expect(promtool(['check', 'rules', ALERTS, panels])).toMatchObject({ status: 0 });
});

/** Half an hour of a pool that is scaled to zero and well, in promtool's notation. `+` marks the pool's labels. */
const HEALTHY = {
  'ticketpool_leader{instance="a"}': '1x30',
  'ticketpool_leader{instance="b"}': '0x30',
  'ticketpool_queue_length{+}': '0x30',
  'ticketpool_ready_pods{+}': '0x30',
  'ticketpool_condition{+,condition="Degraded"}': '0x30',
  'ticketpool_condition{+,condition="ScalingLimited"}': '0x30',
  'ticketpool_tickets_ended_total{+,reason="idle"}': '0+5x30',
  'ticketpool_tickets_ended_total{+,reason="pod-lost"}': '0x30',
  'ticketpool_upstream_errors_total{+}': '0+1x30',
  'ticketpool_reconcile_errors_total{+}': '0x25 1x4',
};
const PROBLEMS = {
  TicketPoolAbsent: { 'ticketpool_leader{instance="a"}': '1', 'ticketpool_leader{instance="b"}': '0' },
  TicketPoolHasNoLeader: { 'ticketpool_leader{instance="a"}': '1x20 0x9' },
  TicketPoolDegraded: { 'ticketpool_condition{+,condition="Degraded"}': '1x30' },
  TicketPoolHasNoPod: { 'ticketpool_queue_length{+}': '3x30' },
  TicketPoolAtCapacity: {
    'ticketpool_queue_length{+}': '3x30',
    'ticketpool_ready_pods{+}': '2x30',
    'ticketpool_condition{+,condition="ScalingLimited"}': '1x30',
  },
  TicketPoolLosesSessions: { 'ticketpool_tickets_ended_total{+,reason="pod-lost"}': '0x25 1x4' },
  TicketPoolAppUnreachable: { 'ticketpool_upstream_errors_total{+}': '0+20x30' },
  TicketPoolReconcileFails: { 'ticketpool_reconcile_errors_total{+}': '0+1x30' },
};

test.each(['none', ...rules.map(({ alert }) => alert)])(
  'the alert that fires on its sample series is %s',
  (alert) => {
    const input_series = Object.entries({ ...HEALTHY, ...PROBLEMS[alert] }).map(([series, values]) => ({
      series: series.replace('+', 'pool_namespace="apps",pool="shiny"'),
      values,
    }));
    const firing = {
      expr: 'count by (alertname) (ALERTS{alertstate="firing"})',
      eval_time: '30m',
      exp_samples: alert !== 'none' ? [{ labels: `{alertname="${alert}"}`, value: 1 }] : [],
    };
    const tests = [{ interval: '1m', input_series, promql_expr_test: [firing] }];
    const outcome = promtool(['test', 'rules', fileOf('test.yaml', { rule_files: [ALERTS], tests })]);
    expect(outcome).toEqual({ status: 0, output: expect.stringContaining('SUCCESS') });
  },
);
