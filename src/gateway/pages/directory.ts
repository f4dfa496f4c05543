/** The page that lists a host's pools. It has no script, so looking at it takes no ticket. */
import type { Availability } from '../../pool/queue/free-slots-for-directory.js';
import { TEXTS, type Language } from '../../texts/catalogue.js';
import { estimateInWords, fill } from '../../texts/fill.js';
import type { Texts } from '../../texts/texts.js';
import { escape, inline, logoImage, renderDocument, type RenderedPage } from './document.js';
import { DIRECTORY_STYLE } from './style.js';

export interface DirectoryEntry {
  readonly href: string;
  readonly title: string;
  readonly description: string | undefined;
  readonly logo: string | undefined;
  readonly availability: Availability;
  /** The address of a session that this visitor holds. */
  readonly session?: string | undefined;
}

const STYLE = inline(DIRECTORY_STYLE);
/** Logos are inline, and anybody may ask for the page. Those past this many characters in all are left out. */
const LOGO_BUDGET = 2 * 1024 * 1024;

/** `open`: a visitor who comes now has nobody ahead, and gets a slot. */
function statusOf(availability: Availability, { directory, wait }: Texts): { text: string; open: boolean } {
  const { state, freeTickets, waiting, canAddPods, estimatedWaitSeconds: seconds } = availability;
  if (state !== 'open') return { text: directory[state], open: false };
  if (freeTickets === 1) return { text: directory.oneFree, open: true };
  if (freeTickets > 1) return { text: fill(directory.free, 'count', freeTickets), open: true };
  if (waiting === 0 && canAddPods) return { text: directory.onDemand, open: true };
  const queue = waiting > 0 ? fill(directory.waiting, 'count', waiting) : directory.noneFree;
  return { text: seconds === null ? queue : `${queue} · ${estimateInWords(wait, seconds)}`, open: false };
}

function card(
  { href, title, description, logo, availability, session }: DirectoryEntry,
  texts: Texts,
): string {
  const status = statusOf(availability, texts);
  return [
    `<li>${logoImage(logo)}<h2 dir="auto"><a href="${escape(href)}">${escape(title)}</a></h2>`,
    description ? `<p class="description" dir="auto">${escape(description)}</p>` : '',
    `<p class="status${status.open ? ' open' : ''}">${escape(status.text)}</p>`,
    session
      ? `<a class="session" href="${escape(session)}" rel="noreferrer">${escape(texts.page.backToSession)}</a>`
      : '',
    '</li>',
  ].join('');
}

export function renderDirectory(entries: readonly DirectoryEntry[], language: Language): RenderedPage {
  const texts = TEXTS[language];
  const collator = new Intl.Collator(language, { numeric: true });
  const cards: string[] = [];
  let logoLength = 0;
  for (const entry of entries.toSorted((a, b) => collator.compare(a.title, b.title))) {
    logoLength += entry.logo?.length ?? 0;
    // A link needs a text, and a title may be empty.
    const title = entry.title.trim() || entry.href;
    cards.push(card({ ...entry, title, logo: logoLength > LOGO_BUDGET ? undefined : entry.logo }, texts));
  }
  const { heading } = texts.directory;
  const main = `<h1>${escape(heading)}</h1><ul>${cards.join('')}</ul>`;
  return renderDocument({ language, title: heading, embeddable: false, style: STYLE, main });
}
