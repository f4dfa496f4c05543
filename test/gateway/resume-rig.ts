import { once } from 'node:events';
import { WebSocket } from 'ws';
import { RESUME_PATH, RESUME_SUBPROTOCOL, resumeQuery } from '../../src/pool/script-protocol/resume.js';
import { CuttableRelay } from '../support/cuttable-relay.js';
import { ResumableClient } from '../support/resumable-client.js';
import { afterTest, startRig } from './rig.js';

/** Collects a socket's messages, text as strings. */
export function inbox(socket: NodeJS.EventEmitter) {
  const messages: (string | Buffer)[] = [];
  socket.on('message', (data: Buffer, isBinary) => messages.push(isBinary ? data : data.toString()));
  return messages;
}

export const closeOf = (socket: NodeJS.EventEmitter) =>
  new Promise((resolve) => socket.once('close', (code, reason) => resolve([code, String(reason)])));

/** The rig with one ticket, an app that says nothing by itself, and a network that can be cut. */
export async function startResumeRig(session: object = { reconnectSeconds: 60 }, timing = {}) {
  const rig = await startRig({ spec: { session } }, { timing });
  const holder = await rig.take();
  const network = await new CuttableRelay({ host: '127.0.0.1', port: rig.port }).start();
  afterTest(() => network.close());
  const peers: WebSocket[] = [];
  rig.app.upgrade = (req, socket, head) =>
    rig.app.webSockets.handleUpgrade(req, socket, head, (peer) => peers.push(peer.on('error', () => {})));

  function dialResumable(path = 'ws', protocols: string[] = [], headers = holder.headers) {
    const dial = (url: URL, offered: string[]) => new WebSocket(url, offered, { headers });
    const address = `http://127.0.0.1:${network.port}${holder.path}`;
    const page = new ResumableClient(address, path, dial, { protocols, retryMs: 10 });
    afterTest(() => page.terminate());
    return page;
  }

  /** Both ends of one resumable socket, with what each has received. */
  async function openPair(...args: Parameters<typeof dialResumable>) {
    const page = dialResumable(...args);
    const atPage = inbox(page);
    await once(page, 'open');
    const peer = peers.at(-1)!;
    return { page, peer, atPage, atApp: inbox(peer) };
  }

  /** A socket whose link the test speaks on itself. It acknowledges nothing. */
  async function openByHand({ path, headers } = holder) {
    const link = rig.dial(`${path}ws`, { headers }, [RESUME_SUBPROTOCOL]);
    const { id } = JSON.parse(String((await once(link, 'message'))[0]));
    const resumePath = (received: number, attempt: number) =>
      RESUME_PATH + resumeQuery({ id, received, attempt });
    return { link, peer: peers.at(-1)!, resumePath };
  }

  return { ...rig, holder, ticket: holder.ticket, network, dialResumable, openPair, openByHand };
}
