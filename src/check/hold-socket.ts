import type { WebSocket } from 'ws';
import { pause } from '../async/pause.js';
import { within } from '../async/within.js';
import { ABNORMAL, LinkClose } from '../pool/script-protocol/resume.js';
import type { EndReason } from '../pool/tickets/end-reasons.js';
import type { Reply } from './client.js';
import { FIX, Problem } from './problem.js';

const PONG_TIMEOUT_MS = 10_000;
const CLOSE_TIMEOUT_MS = 2000;

/** The reasons for a ticket's end that are no time limit. */
const FIX_OF_ENDING = new Map<string, string>([
  ['pod-lost', 'The app crashed, or its Pod was deleted. "ticketpool history" says which.'],
  ['revoked', 'An administrator ended it. Try again.'],
  ['maintenance', "Try again after the pool's maintenance."],
  ['pool-deleted', 'Apply the pool again.'],
] satisfies [EndReason, string][]);

/** For a handshake that did not reach the gateway as one. */
export function noWebSockets(outcome: Reply | Problem): Problem {
  const what =
    outcome instanceof Problem ? outcome.message : `The handshake was answered with ${outcome.status}.`;
  return new Problem(`WebSockets do not get through. ${what}`, FIX.sockets);
}

function closedEarly(code: number, reason: string, seconds: number): Problem {
  if (code === ABNORMAL) return new Problem(`The WebSocket was cut after ${seconds} s.`, FIX.timeout);
  if (code === LinkClose.ticketEnded)
    return new Problem(
      `The ticket ended after ${seconds} s: ${reason}.`,
      FIX_OF_ENDING.get(reason) ?? "Check the limits in the pool's session section.",
    );
  const fix =
    'Check whether the app, the entrance or a replica of the operator was restarted, or has a time limit.';
  return new Problem(`The WebSocket was closed after ${seconds} s, with code ${code}. ${reason}`.trim(), fix);
}

/** Keeps a socket open and quiet, then closes it. Throws a Problem unless it lasted. */
export async function holdSocket(socket: WebSocket, seconds: number, signal: AbortSignal): Promise<void> {
  const openedAt = performance.now();
  const closed = new Promise<Problem>((resolve) => {
    socket.once('close', (code, reason) =>
      resolve(closedEarly(code, reason.toString(), Math.round((performance.now() - openedAt) / 1000))),
    );
  });
  const over = new AbortController();
  const lasted = async (): Promise<Problem | undefined> => {
    const stop = AbortSignal.any([signal, over.signal]);
    await pause(seconds * 1000, stop);
    if (stop.aborted) return undefined;
    // Some firewalls forget a connection and tell neither end.
    const pong = new Promise<true>((resolve) =>
      socket.once('pong', () => resolve(true)).once('close', () => resolve(true)),
    );
    socket.ping();
    if (await within(PONG_TIMEOUT_MS, pong)) return undefined;
    return new Problem(
      `The WebSocket was cut within ${seconds} s: it is open, but carries nothing.`,
      FIX.timeout,
    );
  };
  const problem = await Promise.race([closed, lasted()]);
  over.abort();
  // A socket that just vanishes would keep its ticket for the pool's reconnectSeconds.
  socket.close(1000);
  await within(CLOSE_TIMEOUT_MS, closed);
  socket.terminate();
  if (problem) throw problem;
}
