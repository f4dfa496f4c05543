import { expect, test } from '@jest/globals';
import { factsOf } from '../../../src/pool/pods/pod-facts.js';
import { scaledPod, templateHash } from '../../../src/pool/pods/pod-template.js';
import { chooseSidecar } from '../../../src/pool/pods/sidecar-container.js';
import { template, type AppOptions } from '../../support/builders.js';
import { pool } from './fixtures.js';

const settings = (spec = {}) => pool({ session: { reconnectSeconds: 60, sidecar: true }, ...spec });

function podOf(app: AppOptions = {}, spec = {}): any {
  const { sidecar } = chooseSidecar(settings(spec), template(app), 'image');
  return scaledPod(settings(spec), template(app), 'x', undefined, sidecar);
}

const factsWith = (pod, sidecarStatus: object = {}) =>
  factsOf(
    { ...pod, status: { containerStatuses: [{ name: 'app' }, { name: 'ticketpool', ...sidecarStatus }] } },
    settings().terms.backend,
    { role: 'scaled', version: 'current' },
  );

test.each<[string, AppOptions, object]>([
  ['uses port 9997', { container: { ports: [{ containerPort: 80 }, { containerPort: 9997 }] } }, {}],
  ['uses port 9997', {}, { backend: { port: 9997 } }],
  ['hostNetwork', { podSpec: { hostNetwork: true } }, {}],
  ['a container named ticketpool', { container: { name: 'ticketpool' } }, {}],
  ['as a number', {}, { backend: { port: 'injected' } }],
  ['maxScaledPods is 0', {}, { maxScaledPods: 0 }],
])('Pods get no sidecar, and the status says: %s', (words, app, spec) => {
  expect(chooseSidecar(settings(spec), template(app), 'image')).toEqual({
    problem: { reason: 'SidecarUnavailable', message: expect.stringContaining(words) },
  });
});

test('an operator without --sidecar-image says so, but only to a pool that asks for a sidecar', () => {
  expect(chooseSidecar(settings(), template(), undefined).problem?.message).toContain('--sidecar-image');
  expect(chooseSidecar(pool({}), template(), undefined)).toEqual({});
});

test.each([
  [{ state: { waiting: { reason: 'ImagePullBackOff' } } }, 'must be pullable in this namespace'],
  [{ state: { terminated: { exitCode: 1 } } }, 'needs port 9997'],
  [{ state: { waiting: { reason: 'CrashLoopBackOff' } } }, 'needs port 9997'],
])('a sidecar in the state %j is explained', (status, words) => {
  expect(factsWith(podOf(), status).runProblem).toContain(words);
});

test('the sidecar is not taken for an app that declares no port', () => {
  const pod = podOf({ container: { ports: undefined } });
  expect(pod.spec.containers[1].args.slice(0, 2)).toEqual(['sidecar', '--app-port=80']);
  expect(factsWith(pod, { restartCount: 3 })).toMatchObject({
    backend: { port: 80, container: 'app' },
    restarts: 0,
  });
  expect(pod.metadata.annotations['ticketpool.dev/template-hash']).toBe(
    templateHash(template({ container: { ports: undefined } })),
  );
});

test("the sidecar names a user only in place of root, and a CPU limit only beside the app's", () => {
  const read = (app: AppOptions, spec = {}) => {
    const { securityContext, resources } = podOf(app, spec).spec.containers[1];
    return [securityContext.runAsUser, resources.limits];
  };
  expect(read({})).toEqual([undefined, { memory: '256Mi' }]);
  const app = {
    podSpec: { securityContext: { runAsUser: 0 } },
    container: { resources: { limits: { cpu: 1 } } },
  };
  expect(read(app, { ticketsPerPod: 100 })).toEqual([1000, { memory: '392Mi', cpu: '250m' }]);
});
