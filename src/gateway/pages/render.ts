import { createHash } from 'node:crypto';
import { browserScript } from '../browser-scripts.js';
import type { Page, RenderedPage } from './page.js';
import { STYLE } from './style.js';
import { wordingOf } from './wording.js';

const TICKET_SHAPE = 'M3 6h18v4a2 2 0 0 0 0 4v4H3v-4a2 2 0 0 0 0-4zM15 6v2m0 3v2m0 3v2';
// Without an icon of its own, the browser would ask for /favicon.ico, which belongs to the app.
const FAVICON = `data:image/svg+xml,${encodeURIComponent(
  `<svg xmlns="http://www.w3.org/2000/svg" viewBox="2 2 20 20"><path d="${TICKET_SHAPE}" fill="#6366f1"/></svg>`,
)}`;

const allow = (source: string): string => `'sha256-${createHash('sha256').update(source).digest('base64')}'`;
const ALLOW_STYLE = allow(STYLE);
const inline = (source: string): { source: string; allowed: string } => ({ source, allowed: allow(source) });
const WAITING_ROOM = inline(browserScript('waiting-room'));
const NOTICE = inline(browserScript('notice'));

export function renderPage(page: Page): RenderedPage {
  const script = page.kind === 'waiting-room' ? WAITING_ROOM : NOTICE;
  const policy = [
    "default-src 'none'",
    `script-src ${script.allowed}`,
    `style-src ${ALLOW_STYLE}`,
    'img-src data:',
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    ...(page.embeddable ? [] : ["frame-ancestors 'self'"]),
  ];
  return {
    html: markup(page, script.source),
    headers: {
      'Content-Type': 'text/html; charset=utf-8',
      'Content-Security-Policy': policy.join('; '),
      'Cache-Control': 'no-store',
      // src/browser/pages/notice.ts tells by this bare origin that a visitor comes from the waiting room.
      'Referrer-Policy': 'strict-origin',
      'X-Content-Type-Options': 'nosniff',
      'X-Robots-Tag': 'noindex, nofollow',
    },
  };
}

function markup(page: Page, script: string): string {
  const { state, heading, advice, retry } = wordingOf(page);
  const waiting = page.kind === 'waiting-room';
  const data = Object.entries({ state, ...settingsOf(page) }).map(([k, v]) => ` data-${k}="${escape(v)}"`);
  return [
    '<!doctype html><html lang="en"><head><meta charset="utf-8">',
    '<meta name="viewport" content="width=device-width, initial-scale=1">',
    '<meta name="robots" content="noindex, nofollow">',
    `<title>${waiting ? '' : `${heading} · `}${escape(page.title)}</title>`,
    `<link rel="icon" href="${FAVICON}"><style>${STYLE}</style></head>`,
    `<body${data.join('')}><main><header><h1 id="title" dir="auto">${escape(page.title)}</h1>`,
    waiting && page.message ? `<p id="message" dir="auto">${escape(page.message)}</p>` : '',
    `</header><section><svg viewBox="0 0 24 24" aria-hidden="true"><path d="${TICKET_SHAPE}"/></svg>`,
    `<div id="news" role="status"><h2 id="heading">${heading}</h2>`,
    '<p id="place" hidden>Your position <strong id="position"></strong></p>',
    '<p id="estimate" hidden></p><p id="detail" hidden></p>',
    `<p id="advice"${advice ? '' : ' hidden'}>${advice}</p></div>`,
    waiting
      ? '<noscript>This page needs JavaScript to get you a ticket. Turn it on and reload.</noscript>'
      : '',
    `<button id="action" type="button"${retry ? '' : ' hidden'}>${retry ?? ''}</button>`,
    page.kind === 'no-ticket' ? `<a id="again" href="${escape(page.again)}">Get a new ticket</a>` : '',
    page.kind === 'app-unreachable' ? '<button id="release" type="button">Get a new ticket</button>' : '',
    '<div id="pulse" aria-hidden="true"><i></i><i></i><i></i></div>',
    `</section></main><script>${script}</script></body></html>`,
  ].join('');
}

/** The script is the same on every page, so that its hash is too. What differs reaches it as attributes. */
function settingsOf(page: Page): Record<string, string> {
  switch (page.kind) {
    case 'waiting-room':
      return { base: page.basePath, rest: page.rest, ...(page.embeddable && { embeddable: '' }) };
    case 'no-ticket':
      return { again: page.again };
    case 'app-unreachable':
      return { again: page.again, release: page.release };
    default:
      return {};
  }
}

function escape(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
