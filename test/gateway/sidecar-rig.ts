import { once } from 'node:events';
import { WebSocket } from 'ws';
import { Gateway } from '../../src/gateway/gateway.js';
import { parseTrustedProxies } from '../../src/gateway/request/trusted-proxies.js';
import { createLogger } from '../../src/log/logger.js';
import { LINK_PATH, TICKETS_PATH } from '../../src/pool/sidecar-protocol.js';
import { serveSidecar } from '../../src/sidecar/serve-sidecar.js';
import { freePort } from '../support/free-port.js';
import { startResumeRig } from './resume-rig.js';
import { afterTest } from './rig.js';

export const host = '127.0.0.1';

/** The resume rig, with a real sidecar in the same process. */
export async function startSidecarRig({ maxSockets = 128, timing = {} } = {}) {
  const rig = await startResumeRig(undefined, timing);
  const port = await freePort();
  const sidecar = await serveSidecar({ host, port, appPort: rig.app.port, maxSockets, timing });
  afterTest(() => sidecar.close());
  const useSidecarAt = (sidecarPort: number) =>
    (rig.ticket.backend = rig.service.backend = { ...rig.service.backend, sidecarPort });
  useSidecarAt(port);
  const tickets = `http://${host}:${port}${TICKETS_PATH}`;
  const uids = async () => (await fetch(tickets)).json();

  let replicas = 1;
  /** Starts another gateway, at an address of its own, and sends the page's next links there. */
  function addReplica() {
    const own = `127.0.1.${(++replicas % 250) + 1}`;
    const gateway = new Gateway({
      service: rig.service,
      host: own,
      trustedProxies: parseTrustedProxies(''),
      log: createLogger('silent'),
      onListener: () => {},
      onUpstreamError: () => {},
    });
    afterTest(() => gateway.close());
    gateway.setRoutes(rig.service.routes);
    rig.network.target = { host: own, port: rig.port };
    return gateway;
  }

  /** Speaks to the sidecar as a replica does. */
  async function askDirectly(message: string) {
    const link = new WebSocket(`ws://${host}:${port}${LINK_PATH}`);
    await once(link, 'open');
    link.send(message);
    return link;
  }

  return { ...rig, sidecar, sidecarPort: port, useSidecarAt, tickets, uids, addReplica, askDirectly };
}
