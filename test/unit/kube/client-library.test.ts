/** What `PlainObjectApi` assumes of KubernetesObjectApi's protected members. Read it anew before a change of version. */
import { expect, test } from '@jest/globals';
import { Readable } from 'node:stream';
import { UnknownKindError } from '../../../src/kube/answers.js';
import { PlainObjectApi } from '../../../src/kube/plain-object-api.js';
import { ApiError, Deployments, Pods } from '../../../src/kube/store.js';

const DISCOVERY = { timeoutMs: 1 };
const resources = [
  { name: 'deployments', kind: 'Deployment', namespaced: true },
  { name: 'deployments/status', kind: 'Deployment', namespaced: true },
];

function apiAnswering(statusCode: number, body: object) {
  const sent: { url: string; limits: object; body: unknown }[] = [];
  const transport = {
    send(request, limits, read) {
      sent.push({ url: request.getUrl(), limits, body: request.getBody() });
      return read(
        Object.assign(Readable.from([Buffer.from(JSON.stringify(body))]), { statusCode, headers: {} }),
      );
    },
  };
  return { sent, api: new PlainObjectApi('https://cluster.invalid/prefix', transport as any, DISCOVERY) };
}

test('resource() discovers through our transport, and remembers only the kinds that it found', async () => {
  const { api, sent } = apiAnswering(200, { resources });
  await api.pathOf(Deployments, 'a');
  await api.pathOf(Deployments, 'b');
  expect(sent).toEqual([{ url: 'https://cluster.invalid/prefix/apis/apps/v1', limits: DISCOVERY }]);
  await expect(api.pathOf({ ...Deployments, kind: 'Later' }, 'a')).rejects.toBeInstanceOf(UnknownKindError);
  expect(sent).toHaveLength(2);
});

test('resource() passes our own error on, with its status', async () => {
  const failure = await apiAnswering(403, {})
    .api.pathOf(Pods, 'a')
    .catch((error) => error);
  expect(failure).toBeInstanceOf(ApiError);
  expect(failure.status).toBe(403);
});

test('specUriPath() gives a list the path of its collection, and adds no default namespace', async () => {
  const { api } = apiAnswering(200, { resources });
  expect(await api.pathOf(Deployments, 'a')).toBe('/apis/apps/v1/namespaces/a/deployments');
  expect(await api.pathOf(Deployments, undefined)).toBe('/apis/apps/v1/deployments');
});

test('requestPromise() sends the very request, once, and leaves the answer to processResponse()', async () => {
  const pod = { ...Pods, metadata: { creationTimestamp: '2026-01-01T00:00:00Z' }, spec: { newField: 1 } };
  const { api, sent } = apiAnswering(201, pod);
  const limits = { timeoutMs: 2 };
  expect(await api.call('POST', '/pods?a=b', limits, pod)).toEqual(pod);
  expect(sent).toEqual([
    { url: 'https://cluster.invalid/prefix/pods?a=b', limits, body: JSON.stringify(pod) },
  ]);
});
