import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, request } from 'node:https';
import type { AddressInfo } from 'node:net';
import { pipeline } from 'node:stream';
import { describeRequest } from '../../control-plane/api-request.js';
import type { ControlPlane } from '../../control-plane/control-plane.js';
import { unrelatedPod } from '../../control-plane/unrelated-pod.js';

const TOKEN = 'mock-';

/**
 * The API server, as if `namespace` had so many more Pods. A list that would hold them gets their pages first, and
 * then the real ones. They never change, so a watch has nothing to say of them and is passed on like all else.
 */
export async function startCrowdedApi(plane: ControlPlane, namespace: string, pods: number) {
  const cert = readFileSync(plane.certificateFile);
  const key = readFileSync(plane.certificateFile.replace(/crt$/, 'key'));
  const server = createServer({ cert, key }, (incoming, response) => {
    const { method, headers } = incoming;
    const url = new URL(incoming.url!, plane.url);
    const query = url.searchParams;
    const asked = describeRequest(method!, incoming.url!);
    const token = query.get('continue') ?? `${TOKEN}0`;
    const covers =
      asked.verb === 'list' && asked.resource === 'pods' && (asked.namespace ?? namespace) === namespace;
    // The operator selects only by its own labels, which these Pods lack.
    if (covers && !query.has('labelSelector') && token.startsWith(TOKEN)) {
      const first = Number(token.slice(TOKEN.length));
      const length = Math.min(Number(query.get('limit') ?? pods), pods - first);
      if (length > 0) {
        const items = Array.from({ length }, (_, n) => {
          const pod = unrelatedPod(namespace, first + n);
          return { ...pod, metadata: { ...pod.metadata, resourceVersion: '1' } };
        });
        const metadata = { resourceVersion: '1', continue: `${TOKEN}${first + length}` };
        return void response.end(JSON.stringify({ metadata, items }));
      }
      query.delete('continue');
    }
    const upstream = request(url, { method, headers, ca: cert }, (answer) => {
      response.writeHead(answer.statusCode!, answer.headers).flushHeaders();
      pipeline(answer, response, () => {});
    });
    incoming.pipe(upstream.on('error', () => response.destroy()));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `https://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return { url, close: () => server.close().closeAllConnections() };
}
