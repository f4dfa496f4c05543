/** A visit as a browser makes it: take a ticket, load the page, hold a WebSocket, and leave. */
import { WebSocket } from 'ws';
import { pause } from '../async/pause.js';
import { KEEPALIVE_PATH } from '../pool/script-protocol/keepalive.js';
import { EXISTING_SESSION } from '../pool/ticket-api-headers.js';
import type { Client, Reply } from './client.js';
import { holdSocket, noWebSockets } from './hold-socket.js';
import { FIX, Problem, problemOf, shown } from './problem.js';
import type { Visit } from './visit.js';

const POLL_MS = 1000;
const MAX_REDIRECTS = 10;
const RELEASE_ATTEMPTS = 5;

const isGrant = ({ status, json }: Reply): boolean =>
  status === 201 && typeof json?.url === 'string' && URL.canParse(json.url, 'http://any');

/** Resolves with the grant, or with undefined if the visit is ended before. */
async function waitForTicket(
  base: URL,
  { client, timeoutSeconds, signal, onStep }: Visit,
): Promise<Reply | undefined> {
  // The signal does not end these requests, since an answer may hold a ticket that must be given back.
  const post = (json: object): Promise<Reply> => client.request('POST', new URL('_ticket', base), { json });
  const deadline = performance.now() + timeoutSeconds * 1000;
  let place: unknown;
  let state = '';
  do {
    const reply = await post({ place });
    const { status, json = {}, refusal } = reply;
    if (isGrant(reply)) return reply;
    if (!(status === 202 && json.state === 'waiting') && refusal?.reason !== 'Unavailable')
      throw problemOf(reply);
    place = json.place ?? place;
    const why = json.podStarting ? 'A Pod is starting.' : 'No slot is free.';
    const latest = typeof json.message === 'string' ? json.message : why;
    if (latest !== state) onStep(`Waiting. ${latest}`);
    state = latest;
    await pause(POLL_MS, signal);
  } while (!signal.aborted && performance.now() < deadline);

  // Otherwise a slot could be kept for this place for 30 s. Release 0.1 does not know `leave`, and may grant a ticket.
  const last = place === undefined ? undefined : await post({ place, leave: true });
  if (last && isGrant(last)) return last;
  if (signal.aborted) return undefined;
  throw new Problem(
    `No ticket came in ${timeoutSeconds} s. ${state}`,
    `If the pool is full, raise maxScaledPods. If not, ${FIX.status}`,
  );
}

async function checkCookie(session: URL, { client, signal }: Visit): Promise<void> {
  const reply = await client.request('GET', new URL('_ticket', session), { signal });
  if (reply.status === 200 && reply.json && 'endsInSeconds' in reply.json) return;
  if (reply.refusal?.reason === 'NoTicket')
    throw new Problem("The ticket's cookie got lost on its way.", FIX.cookies);
  if (reply.status !== 404) throw problemOf(reply);
  const fix =
    "The entrance must cover every path below the pool's address, and in Subdomain mode its wildcard host.";
  throw new Problem(`The session's address, ${shown(session)}, does not lead to the pool.`, fix);
}

async function loadPage(session: URL, { client, signal, onStep }: Visit): Promise<void> {
  let url = session;
  for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
    // With text/html, the gateway would answer a failure with a page, in place of its reason.
    const reply = await client.request('GET', url, { signal });
    const { status, location, refusal } = reply;
    if (refusal?.reason === 'AppUnreachable') throw problemOf(reply);
    if (status >= 400)
      throw new Problem(`The app's page was answered with ${status}.`, `Look at the app's log. ${FIX.app}`);
    if (!location) return onStep(`The page loaded, with status ${status}.`);
    // The app may have a sign-in of its own. Our headers and cookies do not go there.
    if (location.origin !== session.origin)
      return onStep(`The app redirects to ${shown(location)}, which was not loaded.`);
    if (!location.pathname.startsWith(session.pathname))
      throw new Problem(
        `The app redirects to ${location.pathname}, outside its session.`,
        'Serve it at / in Cookie or Subdomain mode.',
      );
    url = location;
  }
  throw new Problem("The app's page redirects in a circle.", FIX.app);
}

async function holdKeepalive(session: URL, { client, holdSeconds, signal, onStep }: Visit): Promise<void> {
  const socket = await client
    .connect(new URL(KEEPALIVE_PATH, session), { signal })
    .catch((error: Problem) => error);
  if (!(socket instanceof WebSocket)) throw noWebSockets(socket);
  await holdSocket(socket, holdSeconds, signal);
  if (!signal.aborted) onStep(`A WebSocket stayed open for ${holdSeconds} s.`);
}

async function release(session: URL, client: Client): Promise<void> {
  for (let attempt = 1; ; attempt++) {
    const { status, refusal } = await client.request('DELETE', new URL('_ticket', session));
    if (status === 204) return;
    if (refusal?.reason !== 'Unavailable' || attempt === RELEASE_ATTEMPTS)
      throw new Problem(
        `The ticket could not be given back: DELETE was answered with ${status}.`,
        'The entrance must let DELETE through.',
      );
    await pause(POLL_MS);
  }
}

export async function visitWithTicket(base: URL, visit: Visit, sessionsInUse: Set<string>): Promise<void> {
  const { client, onSeated, onStep } = visit;
  const grant = await waitForTicket(base, visit);
  if (!grant) return;
  const ticket = [...client.cookies].find(([name]) => name.startsWith('ticketpool.'))?.[1];
  // Giving this ticket back would end somebody's session.
  if (grant.headers[EXISTING_SESSION] || (ticket !== undefined && sessionsInUse.has(ticket))) {
    const fix =
      "Check as a user who has none. Give each visitor a user of their own, with {n} in a header's value.";
    throw new Problem('This user has a session already, which was left alone.', fix);
  }
  if (ticket !== undefined) sessionsInUse.add(ticket);
  onSeated();

  const granted = new URL(String(grant.json?.url), base);
  const onThisSite = `.${granted.hostname}`.endsWith(`.${base.hostname}`) && granted.port === base.port;
  // The gateway may not know that the entrance speaks HTTPS, and our headers must never leave this site.
  const session = new URL(`${base.protocol}//${onThisSite ? granted.host : base.host}${granted.pathname}`);
  try {
    if (!onThisSite || granted.protocol !== base.protocol) {
      const fix =
        "The entrance must pass Host on unchanged, and set X-Forwarded-Proto from an address in the operator's --trusted-proxies.";
      throw new Problem(`The gateway sends visitors to ${granted.origin}, and not to ${base.origin}.`, fix);
    }
    await checkCookie(session, visit);
    await loadPage(session, visit);
    await holdKeepalive(session, visit);
  } catch (error) {
    // The first problem is the one to report. A ticket that cannot be given back ends as idle.
    await release(session, client).catch((failure: Problem) =>
      onStep(`${failure.message} It will end by itself.`),
    );
    throw error;
  }
  await release(session, client);
  onStep('The ticket was given back.');
}
