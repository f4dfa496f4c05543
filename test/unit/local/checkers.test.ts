/** The scenarios rest on these checkers, so each must be seen to object. */
import { expect, test } from '@jest/globals';
import { Annotation, KIND } from '../../../src/api/names.js';
import { newSecret } from '../../../src/pool/tickets/credentials.js';
import { formatLedger } from '../../../src/pool/ledger/format.js';
import { PromiseChecker } from '../../support/promise-checker.js';
import { statusFaults } from '../../support/status-checker.js';

const address = { port: 9001, mode: 'Path', basePath: '/', singleLabel: true, embeddable: false } as const;

function scaledPod(name: string, resourceVersion: number, ...uids: string[]): any {
  const terms = { address, backend: { path: '/' } };
  const tickets = uids.map((uid) => ({ uid: uid.repeat(16), hash: newSecret(), start: 0, terms }));
  const ledger = formatLedger({ pool: 'app', poolUid: 'p', restarts: 0, marks: [], ended: [], tickets });
  const ownerReferences = [{ kind: KIND, controller: true }];
  return {
    metadata: { name, resourceVersion, ownerReferences, annotations: { [Annotation.tickets]: ledger } },
  };
}

function pool(
  resourceVersion: number,
  generation: number,
  observedGeneration: number,
  ticketsPerPod: number,
): any {
  return {
    metadata: { uid: 'p', resourceVersion, generation },
    spec: { ticketsPerPod },
    status: { observedGeneration },
  };
}

test('a grant over the cap is noted, once the operator knew of that cap', () => {
  const checker = new PromiseChecker();
  [pool(1, 1, 1, 2), pool(2, 2, 1, 1), pool(4, 2, 2, 1)].forEach((each) => checker.seePool(each));
  checker.seePod(scaledPod('early', 3, 'a', 'b'), undefined);
  checker.seePod(scaledPod('late', 5, 'c', 'd'), undefined);
  expect(checker.broken()).toEqual(['Pod late was given ticket number 2, with ticketsPerPod 1']);
});

test('a uid that is given twice and an occupied Pod that is deleted are noted', () => {
  const checker = new PromiseChecker();
  checker.seePool(pool(1, 1, 1, 1));
  checker.seePod(scaledPod('one', 2, 'a'), undefined);
  checker.seePod(scaledPod('two', 3, 'a'), undefined);
  checker.seePod(undefined, scaledPod('one', 2, 'a'));
  checker.seePod(undefined, scaledPod('empty', 4));
  expect(checker.broken()).toEqual([
    expect.stringContaining('twice'),
    expect.stringContaining('one was deleted'),
  ]);
});

test('a status is held to its rules', () => {
  const withStatus = (change, lastTransitionTime = '2026-01-01T00:00:00Z'): any => ({
    metadata: { name: 'app', generation: 1 },
    status: {
      ...{ observedGeneration: 1, state: 'Ready' },
      ...{ freeTickets: 1, activeTickets: 0, waiting: 0, readyPods: 1, scaledPods: 0 },
      conditions: ['Ready', 'Progressing', 'Degraded', 'ScalingLimited'].map((type) => ({
        ...{ type, status: type === 'Ready' ? 'True' : 'False', lastTransitionTime },
        ...{ reason: 'Fine', message: 'Fine.', observedGeneration: 1 },
      })),
      ...change,
    },
  });
  expect(statusFaults(withStatus({}))).toEqual([]);
  for (const change of [
    { waiting: undefined },
    { state: 'Degraded' },
    { state: 'Paused' },
    { readyPods: 0 },
  ]) {
    expect(statusFaults(withStatus(change))).toHaveLength(1);
  }
  expect(statusFaults(withStatus({}, '2026-01-02T00:00:00Z'), withStatus({}))).toHaveLength(4);
});
