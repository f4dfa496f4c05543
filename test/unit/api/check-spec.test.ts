import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { checkSpec, describeProblem } from '../../../src/api/check-spec.js';
import { specSchema } from '../../../src/api/schema.js';

const deploymentRef = { name: 'app' };

function problemsOf(fields: object) {
  const check = checkSpec({ deploymentRef, ...fields });
  return check.valid ? [] : check.problems.map(describeProblem);
}

test('fills in the defaults, also for null, and leaves the input alone', () => {
  const input = { deploymentRef, port: null, routing: null };
  expect(checkSpec(input)).toEqual({
    valid: true,
    spec: {
      deploymentRef,
      port: 9001,
      ticketsPerPod: 1,
      spareTickets: 2,
      maxScaledPods: 1,
      cooldownSeconds: 10,
      paused: false,
      placement: 'Packed',
      podReuse: 'Always',
      evictionProtection: true,
      backend: { path: '/', staticPaths: [] },
      routing: { mode: 'Path', singleLabel: true, embeddable: false },
      session: {
        idleTimeoutSeconds: 30,
        activity: 'Traffic',
        injectScript: false,
        warningSeconds: 60,
        sidecar: false,
      },
      queue: { maxLength: 10_000 },
      identity: { maxTicketsPerUser: 1, groupsSeparator: ',', logUsers: false },
      waitingRoom: {},
    },
  });
  expect(input).toEqual({ deploymentRef: { name: 'app' }, port: null, routing: null });
});

test.each([
  [{ prot: 1 }, 'did you mean "port"?'],
  [{ sparetickets: 1 }, 'did you mean "spareTickets"?'],
  [{ tickets_per_pod: 1 }, 'did you mean "ticketsPerPod"?'],
  [{ maxPods: 1 }, 'did you mean "maxScaledPods"?'],
  [{ cooldown: 1 }, 'did you mean "cooldownSeconds"?'],
  [{ session: { idleTimeout: 1 } }, 'did you mean "idleTimeoutSeconds"?'],
  [{ idleTimeout: 1 }, 'did you mean spec.session.idleTimeoutSeconds?'],
  [{ domain: 'a' }, 'did you mean spec.routing.domain?'],
  [{ routing: { path: '/' } }, 'did you mean "basePath" or spec.backend.path?'],
  [{ 'routing.mode': 'Path' }, 'write it as nested fields'],
  [{ queue: { flavour: 1 } }, 'remove it; the fields here are maxLength, maxPerClient'],
  [{ toString: null }, 'spec.toString: is not a known field'],
])('answers %j with: %s', (fields, fix) => {
  expect(problemsOf(fields)).toEqual([expect.stringContaining(fix)]);
});

test('cuts a long value short', () => {
  expect(problemsOf({ port: 'x'.repeat(10_000) }).join().length).toBeLessThan(200);
});

test('judges any value in any field without throwing', () => {
  const fields = fc.dictionary(fc.constantFrom(...Object.keys(specSchema.properties ?? {})), fc.jsonValue());
  fc.assert(
    fc.property(fields, (spec) => {
      for (const problem of problemsOf(spec)) expect(problem).not.toContain('undefined');
    }),
    { seed: 1 },
  );
});

test.each(['/_ticket', '/a/_ticket/', '/_ticket/b/'])('the base path %s is refused', (basePath) => {
  expect(checkSpec({ deploymentRef: { name: 'app' }, routing: { basePath } })).toEqual({
    valid: false,
    problems: [{ field: ['routing', 'basePath'], message: expect.stringContaining('"_ticket"') }],
  });
});
