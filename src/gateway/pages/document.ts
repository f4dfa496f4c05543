/** The HTML document and the headers around each of the gateway's pages. */
import { hash } from 'node:crypto';
import type { Language } from '../../texts/catalogue.js';

export const TICKET_SHAPE = 'M3 6h18v4a2 2 0 0 0 0 4v4H3v-4a2 2 0 0 0 0-4zM15 6v2m0 3v2m0 3v2';
// Without an icon of its own, the browser would ask for /favicon.ico, which belongs to the app.
const FAVICON = `data:image/svg+xml,${encodeURIComponent(
  `<svg xmlns="http://www.w3.org/2000/svg" viewBox="2 2 20 20"><path d="${TICKET_SHAPE}" fill="#6366f1"/></svg>`,
)}`;

/** A script or style sheet inside the page, and the source by which the page's policy allows it. */
export interface Inline {
  readonly text: string;
  readonly source: string;
}

export interface Document {
  readonly language: Language;
  readonly title: string;
  /** Whether other sites may frame the page. */
  readonly embeddable: boolean;
  readonly style: Inline;
  readonly script?: Inline;
  /** The body's `data-` attributes. A script is the same on every page, and reads what differs from these. */
  readonly data?: Readonly<Record<string, string | undefined>>;
  /** Markup, in which all outside input has been escaped. */
  readonly main: string;
}

export interface RenderedPage {
  readonly html: string;
  /** Content type, Content-Security-Policy and the like. */
  readonly headers: Readonly<Record<string, string>>;
}

export function inline(text: string): Inline {
  return { text, source: `'sha256-${hash('sha256', text, 'base64')}'` };
}

export function escape(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** `texts` is JSON, whose many double quotes would take five bytes each between double quotes. */
function quote(name: string, value: string): string {
  return name === 'texts' ? `'${escape(value).replaceAll('&#34;', '"')}'` : `"${escape(value)}"`;
}

/** The title stands next to it, so a screen reader skips it. As an image, an SVG runs no script. */
export function logoImage(logo: string | undefined): string {
  return logo ? `<img src="${escape(logo)}" alt="">` : '';
}

export function renderDocument(document: Document): RenderedPage {
  const { language, title, embeddable, style, script, data = {}, main } = document;
  const policy = [
    "default-src 'none'",
    ...(script ? [`script-src ${script.source}`, "connect-src 'self'"] : []),
    `style-src ${style.source}`,
    'img-src data:',
    "base-uri 'none'",
    "form-action 'none'",
    ...(embeddable ? [] : ["frame-ancestors 'self'"]),
  ];
  const attributes = Object.entries(data).map(([name, value]) =>
    value === undefined ? '' : ` data-${name}=${quote(name, value)}`,
  );
  return {
    html: [
      `<!doctype html><html lang="${language}"><head><meta charset="utf-8">`,
      '<meta name="viewport" content="width=device-width, initial-scale=1">',
      '<meta name="robots" content="noindex, nofollow">',
      `<title>${escape(title)}</title><link rel="icon" href="${FAVICON}"><style>${style.text}</style></head>`,
      `<body${attributes.join('')}><main>${main}</main>`,
      script ? `<script>${script.text}</script>` : '',
      '</body></html>',
    ].join(''),
    headers: {
      'Content-Type': 'text/html; charset=utf-8',
      'Content-Language': language,
      'Content-Security-Policy': policy.join('; '),
      'Cache-Control': 'no-store',
      Vary: 'Accept-Language',
      // src/browser/pages/notice.ts tells by this bare origin that a visitor comes from the waiting room.
      'Referrer-Policy': 'strict-origin',
      'X-Content-Type-Options': 'nosniff',
      'X-Robots-Tag': 'noindex, nofollow',
    },
  };
}
