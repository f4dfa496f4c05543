import { mergePatch } from '../../../src/local/merge-patch.js';
import { digest } from '../../../src/pool/tickets/credentials.js';
import { planLedgerWrite } from '../../../src/pool/ledger/plan-write.js';
import { settingsOf } from '../../../src/pool/pool-settings.js';

export const T0 = Date.parse('2030-01-01T00:00:00Z');

export function pool(spec = {}, metadata = {}) {
  return settingsOf({
    apiVersion: 'ticketpool.dev/v1alpha1',
    kind: 'TicketPool',
    metadata: {
      name: 'app',
      namespace: 'ns',
      uid: 'pool-uid',
      resourceVersion: '1',
      generation: 1,
      creationTimestamp: new Date(T0).toISOString(),
      ...metadata,
    },
    spec: { deploymentRef: { name: 'app' }, ...spec },
  });
}

export const READY = { phase: 'Running', podIP: '10.0.0.1', conditions: [{ type: 'Ready', status: 'True' }] };

export function patched(object, patch): any {
  const resourceVersion = String(Number(object.metadata.resourceVersion) + 1);
  return mergePatch(mergePatch(object, patch), { metadata: { resourceVersion } });
}

export function pod(name, more = {}) {
  const metadata = {
    name,
    namespace: 'ns',
    uid: name,
    resourceVersion: '0',
    creationTimestamp: new Date(T0).toISOString(),
  };
  const spec = { containers: [{ name: 'app', ports: [{ name: 'http', containerPort: 3838 }] }] };
  return patched({ apiVersion: 'v1', kind: 'Pod', metadata, spec, status: READY }, more);
}

export const hex = (n: number) => n.toString(16).padStart(16, '0');

export function ticket(n, settings = pool(), more = {}) {
  return { uid: hex(n), hash: digest(`secret ${n}`), start: T0, terms: settings.terms, ...more };
}

export function written(object, settings, changes, now = T0) {
  const { patch } = planLedgerWrite(object, settings, changes, now);
  return patch ? patched(object, patch) : object;
}

export const granting = (...tickets) => tickets.map((one) => ({ kind: 'grant' as const, ticket: one }));
