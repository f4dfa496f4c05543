import { expect, test } from '@jest/globals';
import { keptOfPod } from '../../../src/kube/kept-fields.js';
import { exitOf, factsOf } from '../../../src/pool/pods/pod-facts.js';

const terminated = { exitCode: 137, reason: 'OOMKilled', message: 'x'.repeat(500) };
const EXIT = { exitCode: 137, exitReason: 'OOMKilled', exitMessage: 'x'.repeat(500) };
const BACKING_OFF = { state: { waiting: { reason: 'CrashLoopBackOff' } }, lastState: { terminated } };

const cached = (phase: string, status: object) =>
  keptOfPod({
    metadata: { name: 'app-1' },
    spec: { containers: [{ name: 'app' }] },
    status: { phase, containerStatuses: [{ name: 'app', ...status }] },
  } as any);

test.each([
  ['has just died', 'Running', { state: { terminated }, lastState: { terminated: { exitCode: 1 } } }, EXIT],
  ['runs again already', 'Running', { state: { running: {} }, lastState: { terminated } }, EXIT],
  ['waits for its restart', 'Running', BACKING_OFF, EXIT],
  ['crashed long before its Pod was evicted', 'Failed', { lastState: { terminated } }, {}],
])('the exit of a container that %s', (_name, phase, status, expected) => {
  const pod = cached(phase, status);
  expect(exitOf(pod, pod.status?.containerStatuses?.[0])).toEqual(expected);
});

test("a long message keeps its start and its end, since a log's last line names the error", () => {
  const message = `Starting\n${'Reading a part\n'.repeat(130)}MemoryError`;
  const pod = cached('Running', { state: { terminated: { exitCode: 1, message } } });
  const { exitMessage } = exitOf(pod, pod.status?.containerStatuses?.[0]);
  expect(exitMessage).toMatch(/^Starting\n.*….*\nMemoryError$/s);
  expect(exitMessage).toHaveLength(500);
});

test('a Pod that cannot start says how its container died', () => {
  const { runProblem } = factsOf(
    cached('Running', BACKING_OFF),
    { path: '/' },
    { role: 'scaled', version: 'current' },
  );
  expect(runProblem).toMatch(/^CrashLoopBackOff \(OOMKilled, exit code 137: x+\)$/);
});
