/** The session's address with the visitor's deep link, unless that would lead out of the session. */
export function destination(session: string, rest: string, hash: string): string {
  const target = new URL(session + rest + hash).href;
  return target.startsWith(session) ? target : session;
}

/** Loads an address in place of this page, so that Back skips the page. */
export function load(href: string): void {
  const { location, history } = window;
  if (href.split('#')[0] !== location.href.split('#')[0]) return location.replace(href);
  // Going to the present address with a hash would only scroll.
  history.replaceState(history.state, '', href);
  location.reload();
}

/** Crawlers and link previews that run scripts. Headless browsers as such pass: people test with them. */
export function isRobot(userAgent: string): boolean {
  return /(?<!cu)bot\b|crawl|spider|slurp|preview|lighthouse|externalhit|google-|googleother|\+http/i.test(
    userAgent,
  );
}
