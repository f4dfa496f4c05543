import { createHash } from 'node:crypto';
import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { destination, isRobot } from '../../src/browser/pages/navigation.js';
import { waitingView } from '../../src/browser/pages/view.js';
import { accentOn } from '../../src/gateway/pages/accent-color.js';
import type { Page } from '../../src/gateway/pages/page.js';
import { renderPage } from '../../src/gateway/pages/render.js';
import { CARD_COLOR } from '../../src/gateway/pages/style.js';
import { delay } from '../../src/pool/queue/refusal-messages.js';
import { END_REASONS } from '../../src/pool/tickets/end-reasons.js';
import { en } from '../../src/texts/en.js';
import { waitInWords } from '../../src/texts/fill.js';

function pagesWith(text: string, embeddable = false, more = {}): Page[] {
  const common = { title: text, embeddable, language: 'en', logo: text, helpUrl: text, ...more } as const;
  const wayBack = { sessions: [text], askFirst: true };
  return [
    { ...common, kind: 'waiting-room', message: text, basePath: text, rest: text, wayBack },
    { ...common, kind: 'no-ticket', again: text },
    { ...common, kind: 'app-unreachable', again: text, release: text },
    { ...common, kind: 'try-again' },
    { ...common, kind: 'sign-in' },
    { ...common, kind: 'not-allowed' },
    { ...common, kind: 'cross-site-form', back: text },
  ];
}

describe('a rendered page', () => {
  test.each([...pagesWith('app'), ...pagesWith('app', false, { color: '#ffcc00' })])(
    '$kind allows its own script and style by hash, and no other',
    (page) => {
      const { html, headers } = renderPage(page);
      const policy = headers['Content-Security-Policy'].split('; ');
      expect(policy).toContain("default-src 'none'");
      for (const tag of ['script', 'style']) {
        const source = new RegExp(`<${tag}>(.*)</${tag}>`, 's').exec(html)![1];
        expect(policy).toContain(
          `${tag}-src 'sha256-${createHash('sha256').update(source).digest('base64')}'`,
        );
      }
      expect(headers).toMatchObject({ 'Cache-Control': 'no-store', 'X-Robots-Tag': 'noindex, nofollow' });
    },
  );

  test('may be framed by other sites only when the pool is embeddable', () => {
    const policy = (page) => renderPage(page).headers['Content-Security-Policy'];
    for (const page of pagesWith('app')) expect(policy(page)).toContain("frame-ancestors 'self'");
    for (const page of pagesWith('app', true)) expect(policy(page)).not.toContain('frame-ancestors');
  });

  test('gains no markup from any text', () => {
    const markupOf = (text) => pagesWith(text).map((page) => renderPage(page).html.replace(/[^<>"']/g, ''));
    const piece = fc.constantFrom('<', '>', '"', "'", '&', '</script>', '<!--', '$&', '\n', 'a');
    fc.assert(
      fc.property(fc.string({ unit: piece, minLength: 1 }), (text) => {
        expect(markupOf(text)).toEqual(markupOf('plain'));
      }),
      { seed: 1, numRuns: 30 },
    );
  });

  test('gives each reason for an end its own sentence, and a link to the waiting room', () => {
    const pages = END_REASONS.map(
      (reason) =>
        renderPage({
          kind: 'no-ticket',
          title: 'app',
          embeddable: false,
          language: 'en',
          reason,
          again: '/a/',
        }).html,
    );
    const sentences = pages.map((html) => /<p id="advice">([^<]+\.)<\/p>/.exec(html)![1]);
    expect(new Set(sentences).size).toBe(END_REASONS.length);
    for (const html of pages) expect(html).toContain('href="/a/"');
  });
});

describe('the accent color', () => {
  function contrast(...colors: string[]) {
    const [darker, lighter] = colors
      .map((hex) => [...Buffer.from(hex.slice(1), 'hex')].map((byte) => byte / 255))
      .map((rgb) => rgb.map((v) => (v <= 0.03928 ? v / 12.92 : ((v + 0.055) / 1.055) ** 2.4)))
      .map(([r, g, b]) => 0.2126 * r + 0.7152 * g + 0.0722 * b)
      .sort((a, b) => a - b);
    return (lighter + 0.05) / (darker + 0.05);
  }

  test.each(Object.values(CARD_COLOR))('is readable on the card %s and on its own tint', (card) => {
    expect(contrast('#ffffff', '#767676')).toBeCloseTo(4.54, 2);
    const colors = fc.integer({ min: 0, max: 0xffffff }).map((n) => `#${n.toString(16).padStart(6, '0')}`);
    fc.assert(
      fc.property(colors, (color) => {
        const { brand, tint } = accentOn(card, color);
        return contrast(brand, card) >= 4.5 && contrast(brand, tint) >= 4.5;
      }),
      { seed: 1, numRuns: 300, examples: [['#000000'], ['#ffffff'], ['#FFFF00'], [card]] },
    );
  });

  test('stays as it is where it is readable', () => {
    expect(accentOn(CARD_COLOR.light, '#005A9C').brand).toBe('#005a9c');
    expect(accentOn(CARD_COLOR.dark, '#ffcc00').brand).toBe('#ffcc00');
  });
});

describe('the destination', () => {
  const session = 'https://apps.example/app/pod/uid/';

  test('keeps the deep link, query and hash', () => {
    expect(destination(session, 'a%2Fb//c?x=1+2&y=%22', '#top')).toBe(`${session}a%2Fb//c?x=1+2&y=%22#top`);
  });

  test('never leaves the session', () => {
    const piece = fc.constantFrom(
      '/',
      '\\',
      '..',
      '%2e%2e',
      '@',
      ':',
      'other.example',
      '\t',
      '?',
      '#',
      'https:',
    );
    fc.assert(
      fc.property(
        fc.constantFrom(session, 'https://apps.example/'),
        fc.string({ unit: piece }),
        (url, rest) => new URL(destination(url, rest, '')).href.startsWith(url),
      ),
      { seed: 1, numRuns: 2000 },
    );
  });
});

test.each([
  [0, 'less than a minute'],
  [50, 'about a minute'],
  [90, 'about 2 minutes'],
  [5300, 'about 88 minutes'],
  [5400, 'about 2 hours'],
])('a wait of %d s reads "%s"', (seconds, words) => {
  expect(waitInWords(en.wait, seconds)).toBe(words);
});

test.each(['Paused', 'AppUnavailable', 'ClusterUnavailable'] as const)(
  'a queue that stands still for %s shows the position and the cause, and no estimate',
  (reason) => {
    const waiting = { state: 'waiting', place: 'p', position: 4, podStarting: false } as const;
    const view = waitingView(en, { ...waiting, estimatedWaitSeconds: 30, ...delay(reason) });
    expect(view).toMatchObject({
      position: 4,
      detail: delay(reason).message,
      heading: expect.stringMatching(/\w/),
    });
    expect(view.estimate).toBeUndefined();
  },
);

test.each([
  ['Mozilla/5.0 (compatible; Googlebot/2.1) Chrome/140.0.0.0 Safari/537.36', true],
  ['Mozilla/5.0 (compatible; bingbot/2.0) Chrome/140.0.0.0 Safari/537.36', true],
  ['Mozilla/5.0 (compatible; Baiduspider-render/2.0)', true],
  ['Mozilla/5.0 (compatible; Google-InspectionTool/1.0)', true],
  ['Mozilla/5.0 (Linux; Android 12; CUBOT KingKong 7) Chrome/140.0.0.0 Mobile Safari/537.36', false],
  ['Mozilla/5.0 (X11; Linux x86_64) HeadlessChrome/140.0.0.0 Safari/537.36', false],
  ['Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0', false],
])('%s is a robot: %s', (userAgent, robot) => {
  expect(isRobot(userAgent)).toBe(robot);
});
