import type { Clock } from '../../src/async/clock.js';
import { startOperator } from '../../src/cli/operator.js';
import { parseTrustedProxies } from '../../src/gateway/request/trusted-proxies.js';
import { keepDeployments } from '../../src/local/deployment-keeper.js';
import { MemoryStore } from '../../src/local/memory-store.js';
import { createLogger, type Logger } from '../../src/log/logger.js';
import type { Backend } from './backend.js';
import { Crashable } from './crashable.js';

/** One memory store, with the operators in this process. They reach each other over their peer ports. */
export function memoryBackend(keeperLog: Logger, worldClock: Clock): Backend {
  const store = new MemoryStore();
  return {
    store,
    namespace: 'default',
    run: (signal) => keepDeployments(store, keeperLog, signal),
    async launch(replica, { trustedProxies = [], clock = worldClock }) {
      const { host, adminPort, peerPort } = replica;
      const crashable = new Crashable();
      const write = (line: string) => crashable.crashed || (replica.log += line);
      const options = {
        store: crashable.viewOf(store),
        homeNamespace: 'default',
        sidecarImage: 'ticketpool',
        host,
        adminPort,
        peer: { host, port: peerPort },
        trustedProxies: parseTrustedProxies(trustedProxies.join()),
        log: createLogger('debug', 'json', { write }),
        clock,
      };
      const stop = new AbortController();
      const operator = await crashable.run(() => startOperator(options, stop.signal));
      return {
        ended: operator.stopped.finally(() => crashable.dispose()).then(() => (crashable.crashed ? null : 0)),
        signal(name) {
          if (name === 'SIGTERM') return void operator.drain().then(() => stop.abort());
          if (name === 'SIGKILL') crashable.crash();
          else if (name !== 'SIGINT') throw new Error(`An operator in memory cannot take ${name}`);
          stop.abort();
        },
      };
    },
  };
}
