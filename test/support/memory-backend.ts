import { startOperator } from '../../src/cli/operator.js';
import { parseTrustedProxies } from '../../src/gateway/request/trusted-proxies.js';
import { keepDeployments } from '../../src/local/deployment-keeper.js';
import { MemoryStore } from '../../src/local/memory-store.js';
import { createLogger, type Logger } from '../../src/log/logger.js';
import type { Backend } from './backend.js';

/** The memory store, with the operator in this process. */
export function memoryBackend(keeperLog: Logger): Backend {
  const store = new MemoryStore();
  return {
    store,
    namespace: 'default',
    run: (signal) => keepDeployments(store, keeperLog, signal),
    async launch(replica, { trustedProxies = [] }) {
      const log = createLogger('debug', 'json', { write: (line) => (replica.log += line) });
      const stop = new AbortController();
      const { host, adminPort } = replica;
      const proxies = parseTrustedProxies(trustedProxies.join());
      const options = { store, homeNamespace: 'default', host, adminPort, trustedProxies: proxies, log };
      const { stopped } = await startOperator(options, stop.signal);
      return { ended: stopped.then(() => 0), signal: () => stop.abort() };
    },
  };
}
