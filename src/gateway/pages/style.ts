/** The style sheets of the gateway's pages. */
import { accentOn } from './accent-color.js';

export const CARD_COLOR = { light: '#ffffff', dark: '#1c1f2f' } as const;

function minify(css: string): string {
  return css
    .replace(/\s+/g, ' ')
    .replace(/ ?([{};,]) ?/g, '$1')
    .replaceAll(': ', ':')
    .replaceAll(';}', '}');
}

// Most logos are drawn for a white page, so they get a white plate in the dark.
const SHARED = `
:root {
  color-scheme: light dark;
  --page: #e4e7f3; --card: ${CARD_COLOR.light}; --ink: #191c2b; --soft: #555b72; --line: #c6cbdf;
  --brand: #4338ca; --accent: var(--brand); --tint: #eeedfd; --warn: #a34b08; --warn-tint: #fdf2dc;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #0e1019; --card: ${CARD_COLOR.dark}; --ink: #eff0f8; --soft: #a9aec6; --line: #3c415c;
    --brand: #aeb4ff; --tint: #2a2d50; --warn: #f8c66a; --warn-tint: #3a3020;
  }
  img { padding: .375rem; border-radius: .5rem; background: #fff; }
}
* { box-sizing: border-box; margin: 0; }
[hidden] { display: none !important; }
:focus-visible { outline: 3px solid var(--ink); outline-offset: 2px; }
body {
  display: grid; place-items: center; min-height: 100vh; min-height: 100dvh; padding: 1.25rem;
  background: var(--page); color: var(--ink); font: 1rem/1.5 system-ui, sans-serif; overflow-wrap: anywhere;
}
img { display: block; object-fit: contain; }
`;

/** One card in the shape of a ticket: the app's name on the stub, a perforation, and the news below. */
export const CARD_STYLE = minify(`${SHARED}
body { text-align: center; }
body:not([data-state=waiting], [data-state=checking], [data-state=entering], [data-state=ended],
  [data-state=robot], [data-state=has-session], [data-state=no-ticket], [data-state=signed-in]) { --accent: var(--warn); --tint: var(--warn-tint); }
main { width: 100%; max-width: 27rem; border-radius: 1.25rem; background: var(--card); }
header { position: relative; padding: 1.5rem 2rem; border-bottom: 2px dashed var(--line); }
header::before, header::after {
  content: ''; position: absolute; bottom: calc(-.75rem - 1px); width: 1.5rem; height: 1.5rem;
  border-radius: 50%; background: var(--page);
}
header::before { left: -.75rem; }
header::after { right: -.75rem; }
header img { max-width: min(100%, 14rem); height: 3.5rem; margin: 0 auto .75rem; }
h1 {
  display: -webkit-box; overflow: hidden; -webkit-box-orient: vertical; -webkit-line-clamp: 3;
  font-size: 1.125rem; line-height: 1.3;
}
h2 { font-size: 1.5rem; line-height: 1.25; letter-spacing: -.01em; text-wrap: balance; }
#message { width: 100%; padding-top: 1rem; border-top: 1px solid var(--line); color: var(--soft); font-size: .9375rem; white-space: pre-line; }
section { padding: 2rem; }
section, #news { display: grid; gap: 1rem; justify-items: center; }
svg {
  width: 3.5rem; height: 3.5rem; padding: .8rem; border-radius: 50%; background: var(--tint);
  fill: none; stroke: var(--accent); stroke-width: 1.8; stroke-linecap: round; stroke-linejoin: round;
}
section:has(#place:not([hidden])) svg { display: none; }
#place { color: var(--soft); font-size: .8125rem; letter-spacing: .1em; text-transform: uppercase; }
#position {
  display: block; color: var(--accent); font-size: 5.5rem; font-weight: 700; line-height: 1.05;
  letter-spacing: -.03em; font-variant-numeric: tabular-nums;
}
#estimate { font-weight: 600; text-wrap: balance; }
#warning, #maintenance { background: var(--warn-tint); color: var(--warn); }
#detail { background: var(--tint); color: var(--accent); }
#maintenance { white-space: pre-line; overflow-wrap: anywhere; }
#warning, #detail, #maintenance { padding: .375rem 1rem; border-radius: 1rem; font-size: .9375rem; }
#advice, noscript { color: var(--soft); text-wrap: pretty; }
button, .button {
  width: 100%; padding: .75rem 1.25rem; border: 2px solid var(--brand); border-radius: .75rem;
  background: var(--brand); color: var(--card); font: inherit; font-weight: 600; text-decoration: none; cursor: pointer;
}
#release, #back ~ #action { background: none; color: var(--brand); }
button:hover, .button:hover { text-decoration: underline; }
#help { color: var(--brand); font-size: .9375rem; }
[data-state=entering] #back { display: none; }
#pulse { display: none; gap: .5rem; padding-top: .5rem; }
#pulse i { width: .5rem; height: .5rem; border-radius: 50%; background: var(--accent); }
body:is([data-state=checking], [data-state=waiting], [data-state=delayed], [data-state=offline],
  [data-state=paused], [data-state=full], [data-state=limit]) #pulse { display: flex; }
[data-state=checking] main { animation: unseen .4s step-end; }
@keyframes unseen { from { visibility: hidden; } to { visibility: hidden; } }
@keyframes pulse { 50% { opacity: .2; } }
@media (prefers-reduced-motion: no-preference) {
  #pulse i { animation: pulse 1.8s infinite; }
  #pulse i:nth-child(2) { animation-delay: .2s; }
  #pulse i:nth-child(3) { animation-delay: .4s; }
}
@media (max-width: 26rem) {
  header, section { padding-inline: 1.25rem; }
  #position { font-size: 4.5rem; }
}
`);

/** A grid of cards. Each card's link is stretched over the whole card. */
export const DIRECTORY_STYLE = minify(`${SHARED}
main { width: 100%; max-width: 58rem; padding-block: 1rem; }
h1 { margin-bottom: 1.5rem; font-size: 1.75rem; line-height: 1.25; text-align: center; }
ul {
  display: grid; grid-template-columns: repeat(auto-fit, minmax(min(100%, 16rem), 1fr)); gap: 1rem;
  justify-items: center; padding: 0; list-style: none;
}
li {
  position: relative; display: flex; flex-direction: column; align-items: start; gap: .5rem;
  width: 100%; max-width: 28.5rem; padding: 1.5rem; border-radius: 1.25rem; background: var(--card);
}
li img { max-width: min(100%, 12rem); height: 3rem; }
h2 { font-size: 1.25rem; line-height: 1.3; }
a { color: var(--brand); text-decoration: none; }
a:hover { text-decoration: underline; }
a::after { content: ''; position: absolute; inset: 0; }
.description { margin-bottom: .5rem; color: var(--soft); white-space: pre-line; }
.window { margin-bottom: .5rem; font-size: .875rem; }
.empty { color: var(--soft); text-align: center; }
.status {
  margin-top: auto; padding: .25rem .75rem; border-radius: 1rem;
  background: var(--warn-tint); color: var(--warn); font-size: .875rem;
}
.session { position: relative; padding: .5rem 1rem; border-radius: .75rem; background: var(--brand); color: var(--card); font-weight: 600; }
.open { background: var(--tint); color: var(--brand); }
`);

/** Follows CARD_STYLE, and gives it a pool's own color. */
export function accentStyle(color: string): string {
  const variables = (card: string): string => {
    const { brand, tint } = accentOn(card, color);
    return `:root{--brand:${brand};--tint:${tint}}`;
  };
  return `${variables(CARD_COLOR.light)}@media (prefers-color-scheme:dark){${variables(CARD_COLOR.dark)}}`;
}
