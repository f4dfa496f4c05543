/** A visit in Connection mode, where the connection is the session: its end gives the ticket back. */
import { WebSocket } from 'ws';
import { HANDSHAKE_SEEN } from '../pool/ticket-api-headers.js';
import type { Reply } from './client.js';
import type { Pool } from './find-pool.js';
import { holdSocket, noWebSockets } from './hold-socket.js';
import { FIX, Problem, problemOf } from './problem.js';
import type { Visit } from './visit.js';

/** Asks the gateway itself, since an app's refusal looks the same whether or not the handshake arrived as one. */
async function checkHandshakes(base: URL, { client, signal }: Visit): Promise<void> {
  const answer = await client.connect(new URL('_ticket', base), { signal }).catch((error: Problem) => error);
  if (answer instanceof WebSocket) return answer.terminate();
  if (answer instanceof Problem || !answer.headers[HANDSHAKE_SEEN]) throw noWebSockets(answer);
}

/** The gateway refuses with 429 and 503. Any other error in its format, but for AppUnreachable, is the app's. */
const isTurnedAway = ({ status, refusal }: Reply): boolean =>
  refusal !== undefined && [429, 503].includes(status);

export async function visitByConnection({ base, url }: Pool, visit: Visit): Promise<void> {
  const { client, holdSeconds, timeoutSeconds, signal, onSeated, onStep } = visit;
  await checkHandshakes(base, visit);
  const limits = { signal, timeoutMs: timeoutSeconds * 1000 };
  const startedAt = performance.now();
  const gaveUp = (how: string): Problem =>
    new Problem(
      `The connection ended after ${Math.round((performance.now() - startedAt) / 1000)} s of waiting. ${how}`,
      "Raise maxScaledPods, or the entrance's read timeout above the pool's queue.maxWaitSeconds.",
    );
  const answer = await client
    .connect(url, limits)
    .catch((error: Problem) => Promise.reject(gaveUp(error.message)));
  if (answer instanceof WebSocket) {
    onSeated();
    await holdSocket(answer, holdSeconds, signal);
    return signal.aborted ? undefined : onStep(`A WebSocket stayed open for ${holdSeconds} s.`);
  }
  if (isTurnedAway(answer)) throw problemOf(answer);
  if (answer.status === 504) throw gaveUp('The entrance answered 504.');

  // An app that takes no WebSocket may refuse the handshake or hang up on it, and still serve a plain request.
  const plain = answer.status < 400 ? answer : await client.request('GET', url, limits);
  if (isTurnedAway(plain) || plain.refusal?.reason === 'AppUnreachable') throw problemOf(plain);
  onSeated();
  if (plain.status >= 400) {
    const what = `The app answered a WebSocket handshake with ${answer.status}, and a plain request with ${plain.status}.`;
    throw new Problem(what, `Give an address that the app serves. ${FIX.app}`);
  }
  onStep(
    `The app answered a request with status ${plain.status}. It takes no WebSocket here, so none was held.`,
  );
}
