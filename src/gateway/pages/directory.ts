/** The page that lists pools. It has no script, so looking at it takes no ticket. */
import type { Availability, WindowReadiness } from '../../pool/queue/free-slots-for-directory.js';
import { clockAt } from '../../pool/schedule/local-time.js';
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

/** One for each language, since they are slow to make. A window's times are moved into its zone first. */
const timeFormats = new Map<Language, Intl.DateTimeFormat>();

/** The page has no script that could ask for the visitor's zone, so the times are in the window's own. */
function timesOf({ start, end, timeZone }: WindowReadiness, language: Language): string {
  const fields = {
    weekday: 'short',
    day: 'numeric',
    month: 'short',
    hour: 'numeric',
    minute: '2-digit',
  } as const;
  const format =
    timeFormats.get(language) ?? new Intl.DateTimeFormat(language, { ...fields, timeZone: 'UTC' });
  timeFormats.set(language, format);
  const local = (time: string): number => clockAt(Date.parse(time), timeZone);
  return `${format.formatRange(local(start), local(end))} (${timeZone})`;
}

function windowLines(window: WindowReadiness, language: Language, now: number): string {
  const { windowNow, windowNext, slotsReady } = TEXTS[language].directory;
  const lines = [
    fill(now >= Date.parse(window.start) ? windowNow : windowNext, 'name', window.name),
    timesOf(window, language),
    fill(slotsReady, 'ready', window.ready).replace('{wanted}', String(window.tickets)),
  ];
  return `<p class="window">${lines.map(escape).join('<br>')}</p>`;
}

function card(
  { href, title, description, logo, availability, session }: DirectoryEntry,
  language: Language,
  now: number,
): string {
  const texts = TEXTS[language];
  const status = statusOf(availability, texts);
  return [
    `<li>${logoImage(logo)}<h2 dir="auto"><a href="${escape(href)}">${escape(title)}</a></h2>`,
    description ? `<p class="description" dir="auto">${escape(description)}</p>` : '',
    availability.window ? windowLines(availability.window, language, now) : '',
    `<p class="status${status.open ? ' open' : ''}">${escape(status.text)}</p>`,
    session
      ? `<a class="session" href="${escape(session)}" rel="noreferrer">${escape(texts.page.backToSession)}</a>`
      : '',
    '</li>',
  ].join('');
}

export function renderDirectory(
  entries: readonly DirectoryEntry[],
  language: Language,
  now: number,
): RenderedPage {
  const texts = TEXTS[language];
  const collator = new Intl.Collator(language, { numeric: true });
  const cards: string[] = [];
  let logoLength = 0;
  for (const entry of entries.toSorted((a, b) => collator.compare(a.title, b.title))) {
    logoLength += entry.logo?.length ?? 0;
    // A link needs a text, and a title may be empty.
    const title = entry.title.trim() || entry.href;
    cards.push(
      card({ ...entry, title, logo: logoLength > LOGO_BUDGET ? undefined : entry.logo }, language, now),
    );
  }
  const { heading, empty } = texts.directory;
  const list = cards.length > 0 ? `<ul>${cards.join('')}</ul>` : `<p class="empty">${escape(empty)}</p>`;
  const main = `<h1>${escape(heading)}</h1>${list}`;
  return renderDocument({ language, title: heading, embeddable: false, style: STYLE, main });
}
