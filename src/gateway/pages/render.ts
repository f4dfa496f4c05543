/** A pool's pages: the waiting room, and the notices that share its card. */
import { TEXTS } from '../../texts/catalogue.js';
import type { Texts } from '../../texts/texts.js';
import { browserScript } from '../browser-scripts.js';
import { escape, inline, logoImage, renderDocument, TICKET_SHAPE, type RenderedPage } from './document.js';
import type { Page } from './page.js';
import { accentStyle, CARD_STYLE } from './style.js';
import { referenceText, wordingOf, type Wording } from './choose-page-text.js';

const STYLE = inline(CARD_STYLE);
const WAITING_ROOM = inline(browserScript('waiting-room'));
const NOTICE = inline(browserScript('notice'));

export function renderPage(page: Page): RenderedPage {
  const { language, title, embeddable, color } = page;
  const texts = TEXTS[language];
  const wording = wordingOf(page, texts);
  const waiting = page.kind === 'waiting-room';
  return renderDocument({
    language,
    embeddable,
    title: waiting ? title : `${wording.heading} · ${title}`,
    style: color ? inline(CARD_STYLE + accentStyle(color)) : STYLE,
    script: waiting ? WAITING_ROOM : NOTICE,
    data: { state: wording.state, embeddable: flag(embeddable), ...scriptSettings(page, texts) },
    main: card(page, wording, texts),
  });
}

function flag(set: boolean | undefined): string | undefined {
  return set ? '' : undefined;
}

function scriptSettings(
  page: Page,
  { common, wait, room, retry, maintenance }: Texts,
): Record<string, string | undefined> {
  switch (page.kind) {
    case 'waiting-room':
      return {
        base: page.basePath,
        rest: page.rest,
        'cookie-mode': flag(page.cookieMode),
        sessions: page.wayBack?.sessions.join(' '),
        'ask-first': flag(page.wayBack?.askFirst),
        texts: JSON.stringify({ common, wait, room, maintenance }),
      };
    case 'no-ticket':
      return { again: page.again, texts: JSON.stringify({ common }) };
    case 'app-unreachable':
      return {
        again: page.again,
        release: page.release,
        repeatable: flag(page.repeatable),
        texts: JSON.stringify({ retry }),
      };
    default:
      return {};
  }
}

function card(page: Page, { heading, advice, retry }: Wording, texts: Texts): string {
  const waiting = page.kind === 'waiting-room';
  return [
    `<header>${logoImage(page.logo)}<h1 id="title" dir="auto">${escape(page.title)}</h1>`,
    `</header><section><svg viewBox="0 0 24 24" aria-hidden="true"><path d="${TICKET_SHAPE}"/></svg>`,
    `<div id="news" role="status"><h2 id="heading">${escape(heading)}</h2>`,
    `<p id="place" hidden>${escape(texts.page.position)} <strong id="position"></strong></p>`,
    '<p id="estimate" hidden></p><p id="warning" hidden></p><p id="detail" hidden></p>',
    `<p id="advice"${advice ? '' : ' hidden'}>${escape(advice)}</p>`,
    waiting ? '<p id="maintenance" hidden></p></div>' : '</div>',
    waiting ? `<noscript>${escape(texts.page.needsScript)}</noscript>` : '',
    mainLink(page, texts),
    `<button id="action" type="button"${retry ? '' : ' hidden'}>${escape(retry ?? '')}</button>`,
    page.kind === 'app-unreachable'
      ? `<button id="release" type="button">${escape(texts.common.newTicket)}</button>`
      : '',
    '<div id="pulse" aria-hidden="true"><i></i><i></i><i></i></div>',
    // Below the news, which a long message would push off a small screen.
    waiting && page.message ? `<p id="message" dir="auto">${escape(page.message)}</p>` : '',
    page.kind === 'no-ticket' && page.uid
      ? `<p id="reference"><small>${escape(referenceText(page.uid, texts))}</small></p>`
      : '',
    page.helpUrl ? helpLink(page.helpUrl, texts) : '',
    '</section>',
  ].join('');
}

function mainLink(page: Page, texts: Texts): string {
  // With our origin as its referrer, a link to a session that has ended would pass for a grant whose cookie was lost.
  const link = (id: string, href: string, text: string): string =>
    `<a id="${id}" class="button" href="${escape(href)}"${id === 'back' ? ' rel="noreferrer"' : ''}>${escape(text)}</a>`;
  if (page.kind === 'not-found' && page.directory)
    return link('directory', page.directory, texts.page.toDirectory);
  if (page.kind === 'no-ticket') return link('again', page.again, texts.common.newTicket);
  if (page.kind === 'cross-site-form') return link('back', page.back, texts.page.backToApp);
  if (page.kind !== 'waiting-room' || !page.wayBack) return '';
  return link('back', `${page.wayBack.sessions.at(-1)}${page.rest}`, texts.page.backToSession);
}

/** A web page opens in another tab, since leaving this one would give up the visitor's place. */
function helpLink(url: string, texts: Texts): string {
  const target = url.startsWith('mailto:') ? '' : ' target="_blank"';
  return `<a id="help" href="${escape(url)}"${target} rel="noreferrer">${escape(texts.page.help)}</a>`;
}
