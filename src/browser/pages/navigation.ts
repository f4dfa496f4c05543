/** The session's address with the visitor's deep link, unless that would lead out of the session. */
export function destination(session: string, rest: string, hash: string): string {
  const target = new URL(session + rest + hash).href;
  return target.startsWith(session) ? target : session;
}

function isThisPage(href: string): boolean {
  return href.split('#')[0] === window.location.href.split('#')[0];
}

/** Loads an address in place of this page, so that Back skips the page. */
export function load(href: string): void {
  const { location, history } = window;
  if (!isThisPage(href)) return location.replace(href);
  // Going to the present address with a hash would only scroll.
  history.replaceState(history.state, '', href);
  location.reload();
}

/** Points a link at `href`. A plain link to this page's own address with a fragment would only scroll. */
export function loadOnClick(link: HTMLElement, href: string): void {
  link.setAttribute('href', href);
  link.onclick = (event) => {
    if (!isThisPage(href)) return;
    event.preventDefault();
    load(href);
  };
}

/** Crawlers and link previews that run scripts. Headless browsers as such pass: people test with them. */
export function isRobot(userAgent: string): boolean {
  return /(?<!cu)bot\b|crawl|spider|slurp|preview|lighthouse|externalhit|google-|googleother|\+http/i.test(
    userAgent,
  );
}
