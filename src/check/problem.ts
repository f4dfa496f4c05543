/** What went wrong for a visitor of `ticketpool check`, told from the answer that they got. */
import { messageOf } from '../log/logger.js';
import type { Reply } from './client.js';

export class Problem extends Error {
  constructor(
    message: string,
    /** Visitors' problems are counted together if this is the same. */
    readonly fix: string,
  ) {
    super(message);
  }
}

export const FIX = {
  address:
    "Give the address of the pool's waiting room: its routing.domain and routing.basePath. The entrance must pass Host and the path on unchanged.",
  route: 'Lead this host and path to the Service "ticketpool", and not to the app.',
  signIn: `Sign in with a browser, and pass its cookie: --header 'Cookie: NAME=VALUE'.`,
  status: '"kubectl describe ticketpool" says why.',
  sockets:
    'Allow WebSockets in the entrance: it must speak HTTP/1.1 to the gateway, and pass the headers Upgrade and Connection on.',
  timeout:
    "Raise the entrance's timeouts. The gateway pings a quiet socket within 30 s, and a connection's total time must have no limit.",
  cookies: 'The entrance must pass the headers Set-Cookie and Cookie on unchanged.',
  app: 'Check backend.port and backend.path, and that the app listens on the address of its Pod.',
} as const;

const FIX_BY_REASON = new Map([
  ['NeedsHostName', 'Use the host name of the pool, or pass it with --header "Host: NAME".'],
  [
    'SignInRequired',
    "Come through the sign-in. It must set the pool's identity.header, from an address in the operator's --trusted-proxies.",
  ],
  [
    'NotAllowed',
    'Check identity.allowGroups and identity.allowUsers, and that the sign-in passes the groups on.',
  ],
  ['ClientLimit', 'All these visitors have one address, as a classroom has. Raise queue.maxPerClient.'],
  ['UserLimit', "Give each visitor a user of their own, with {n} in a header's value."],
  ['QueueFull', 'Raise queue.maxLength or maxScaledPods.'],
  ['WaitedTooLong', 'Raise maxScaledPods, spareTickets or queue.maxWaitSeconds.'],
  ['AppUnreachable', FIX.app],
  ['Moved', FIX.address],
]);

const LOOKS_LIKE_SIGN_IN = /auth|log.?[io]n|sign.?in|sso|saml|password/i;

/** Without its query, which may hold a secret. */
export const shown = (url: URL): string => url.origin + url.pathname;

/** For an answer that is not the one which the gateway gives when all is well. */
export function problemOf({ url, status, location, text, refusal }: Reply): Problem {
  if (refusal?.reason === 'NotFound' || refusal?.reason === 'NoTicket')
    return new Problem('There is no pool at this address, although the gateway answers.', FIX.address);
  if (refusal) {
    const fix = FIX_BY_REASON.get(refusal.reason) ?? FIX.status;
    return new Problem(`The gateway answered ${status} ${refusal.reason}: ${refusal.message}`, fix);
  }
  if (location) {
    const staysHere = location.hostname === url.hostname;
    if (staysHere && (location.protocol !== url.protocol || !LOOKS_LIKE_SIGN_IN.test(location.pathname)))
      return new Problem(
        `${shown(url)} redirects to ${shown(location)}.`,
        'Check the address at which visitors arrive.',
      );
    return new Problem(`A sign-in is in the way: ${shown(url)} redirects to ${shown(location)}.`, FIX.signIn);
  }
  if ([401, 403, 407].includes(status) || (status === 200 && /type=.?password/i.test(text)))
    return new Problem(`A sign-in is in the way: ${shown(url)} answered ${status}.`, FIX.signIn);
  if (status >= 502 && status <= 504) {
    const fix =
      "Check that it leads to the operator's Service and a port that this lists, and that a NetworkPolicy lets it in.";
    return new Problem(`The entrance answered ${status}, so it got no answer from the gateway.`, fix);
  }
  return new Problem(
    `There is no pool at this address: ${shown(url)} answered ${status}, and not as the gateway does.`,
    FIX.route,
  );
}

/** For a request that got no answer. */
export function networkProblem(url: URL, error: unknown): Problem {
  const { code = '' } = error as NodeJS.ErrnoException;
  const what = `No answer from ${url.origin}: ${messageOf(error).trim() || code}.`;
  if (code === 'ENOTFOUND' || code === 'EAI_AGAIN')
    return new Problem(what, 'Add a DNS record for the host. Subdomain mode needs a wildcard record too.');
  if (/wrong version number|packet length too long/.test(what))
    return new Problem(
      `${url.host} does not speak TLS.`,
      'Use http://, or the port on which your entrance serves HTTPS.',
    );
  if (/CERT|SIGNATURE/.test(code)) {
    const fix =
      'The certificate must cover the host, and in Subdomain mode its wildcard. For an authority of your own, set NODE_EXTRA_CA_CERTS.';
    return new Problem(what, fix);
  }
  return new Problem(
    what,
    'Check the scheme, host and port, and that the entrance and the operator are running.',
  );
}
