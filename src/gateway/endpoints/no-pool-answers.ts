/** What a request gets that no pool serves: at `/` the way to the port's only pool or the directory, else 404. Also the directory of all hosts. */
import type { ServerResponse } from 'node:http';
import type { TicketService } from '../../pool/ticket-service.js';
import { preferredLanguage, type Language } from '../../texts/catalogue.js';
import { renderDirectory } from '../pages/directory.js';
import { readDirectoryCookie } from '../request/directory-cookie.js';
import { languageOf } from '../request/language.js';
import { isPageLoad, isRead, lacksUser, userOf, type ParsedRequest } from '../request/parse-request.js';
import type { RouteTable, TaggedRoute } from '../routing/route-table.js';
import { canHaveSubdomains, isLoopback, originOf, sessionUrl } from '../routing/session-addresses.js';
import { HTTP_ERRORS, send, sendError, sendPage } from '../send-response.js';

/** Whether this visitor, at this host, would be let into the pool's queue. */
function mayUse(request: ParsedRequest, { pool, address, allowList }: TaggedRoute): boolean {
  const hostname = address.domain ?? request.hostname;
  if (address.mode === 'Subdomain' && !canHaveSubdomains(hostname) && !isLoopback(hostname)) return false;
  return allowList ? allowList(request) : !lacksUser(request, pool);
}

/** The language in which all of the pools would speak to this visitor. If they differ, the browser decides. */
function commonLanguage(request: ParsedRequest, routes: readonly TaggedRoute[]): Language {
  const [first, second] = new Set(routes.map(({ pool }) => languageOf(request, pool)));
  return first && !second ? first : preferredLanguage(request.headers['accept-language']);
}

function listedFor(request: ParsedRequest, table: RouteTable): TaggedRoute[] {
  return table
    .servedAt(request.hostname)
    .filter((route) => route.pool.spec.listing && mayUse(request, route));
}

/** The address of the newest session that this browser holds in the pool. */
function heldSession(service: TicketService, request: ParsedRequest, route: TaggedRoute): string | undefined {
  const session = readDirectoryCookie(request, route.tag)
    .map((uid) => service.session(uid, route.pool.key))
    .findLast((one) => one && (one.user === undefined || one.user === userOf(request, route.pool)));
  return session && sessionUrl(request, route.address, session);
}

function sendNotFound(res: ServerResponse, request: ParsedRequest, table: RouteTable): void {
  if (!isPageLoad(request)) return sendError(res, HTTP_ERRORS.notFound);
  const listed = listedFor(request, table);
  const language = commonLanguage(request, table.servedAt(request.hostname));
  const directory = listed.length > 0 && !table.only ? '/' : undefined;
  // Any site may frame it: a course page may still point at an app that is gone.
  sendPage(res, 404, { kind: 'not-found', title: request.hostname, embeddable: true, language, directory });
}

export async function answerUnrouted(
  service: TicketService,
  res: ServerResponse,
  request: ParsedRequest,
  table: RouteTable,
): Promise<void> {
  if (request.path !== '/' || !isRead(request)) return sendNotFound(res, request, table);
  if (table.only) {
    const { domain = request.hostname, port, basePath } = table.addressFor(request.hostname, table.only);
    return send(res, 302, { location: (originOf(request, domain, port) ?? '') + basePath + request.query });
  }

  const listed = listedFor(request, table);
  if (listed.length === 0) return sendNotFound(res, request, table);
  await sendDirectory(
    service,
    res,
    request,
    listed.map((route) => ({ route, href: route.address.basePath })),
  );
}

/** The directory at `--directory-host`: the listed pools of every host and port. */
export async function answerDirectoryHost(
  service: TicketService,
  res: ServerResponse,
  request: ParsedRequest,
  tables: readonly RouteTable[],
): Promise<void> {
  const listed = tables.flatMap((table) =>
    table
      .servedAnywhere(request.hostname)
      .filter((route) => route.pool.spec.listing && mayUse(request, route))
      .map((route) => ({ ...route, address: table.addressFor(request.hostname, route) })),
  );
  const links = listed.flatMap((route) => {
    const { domain, port, basePath } = route.address;
    // A proxy hides the outer port. A pool's own host is then taken to have the same as this one.
    const origin =
      originOf(request, domain ?? request.hostname, port) ??
      (domain && originOf(request, domain, request.remote.port));
    // A pool that has no host, and would be at `/` here, has no address that we know.
    return origin === undefined || (basePath === '/' && !domain) ? [] : [{ route, href: origin + basePath }];
  });
  await sendDirectory(service, res, request, links);
}

async function sendDirectory(
  service: TicketService,
  res: ServerResponse,
  request: ParsedRequest,
  links: readonly { readonly route: TaggedRoute; readonly href: string }[],
): Promise<void> {
  const entries = await Promise.all(
    links.map(async ({ route, href }) => ({
      href,
      title: route.pool.title,
      description: route.pool.spec.listing?.description,
      logo: route.pool.spec.waitingRoom.logo,
      availability: await service.availability(route.pool.key),
      session: heldSession(service, request, route),
    })),
  );
  const language = commonLanguage(
    request,
    links.map(({ route }) => route),
  );
  const { headers, html } = renderDirectory(entries, language, Date.now());
  send(res, 200, headers, html);
}
