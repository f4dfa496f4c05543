/** Asks what is at an address, in a way that takes no ticket. */
import type { Client, Reply } from './client.js';
import { problemOf } from './problem.js';

export interface Pool {
  readonly connectionMode: boolean;
  /** Ends with a slash. */
  readonly base: URL;
  /** As the user gave it. In Connection mode it may lie below the base. */
  readonly url: URL;
}

/** What `GET _ticket` is told at a pool's base, without a cookie. */
const TICKET_API_ANSWERS = ['MethodNotAllowed', 'NoTicket'];
const MAX_PARENTS = 8;

function poolAt(base: URL, url: URL, { refusal }: Reply): Pool | undefined {
  const connectionMode = refusal?.reason === 'ConnectionMode';
  return connectionMode || TICKET_API_ANSWERS.includes(refusal?.reason ?? '')
    ? { connectionMode, base, url }
    : undefined;
}

export async function findPool(client: Client, url: URL, signal: AbortSignal): Promise<Pool> {
  const ask = (base: URL): Promise<Reply> => client.request('GET', new URL('_ticket', base), { signal });
  let base = new URL(url.origin + url.pathname.replace(/\/?$/, '/'));
  const reply = await ask(base);
  let pool = poolAt(base, url, reply);

  // The root of a port that has one pool leads to that pool.
  if (reply.refusal?.reason === 'NotFound' && base.pathname === '/') {
    const { location } = await client.request('GET', base, { signal });
    if (location?.origin === base.origin && location.pathname !== '/')
      pool = poolAt(location, location, await ask(location));
  }
  // The address may be one of the app's, below the base.
  for (let up = 0; !pool && !reply.refusal && base.pathname !== '/' && up < MAX_PARENTS; up++) {
    base = new URL('..', base);
    pool = poolAt(base, url, await ask(base));
  }
  if (!pool) throw problemOf(reply);
  return pool;
}
