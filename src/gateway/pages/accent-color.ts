/** Turns a pool's `waitingRoom.color` into colors that are readable on a light or a dark card. */

/** Red, green and blue, from 0 to 255. */
type Rgb = readonly number[];

export interface Accent {
  /** For text, and for buttons whose text has the card's color. */
  readonly brand: string;
  /** A faint background for such text. */
  readonly tint: string;
}

/** WCAG's level AA asks for 4.5. The rest is a margin for tools that round differently. */
const MIN_CONTRAST = 4.6;
const STEPS = 50;

function parse(hex: string): Rgb {
  return [1, 3, 5].map((index) => parseInt(hex.slice(index, index + 2), 16));
}

function format(color: Rgb): string {
  return `#${color.map((channel) => channel.toString(16).padStart(2, '0')).join('')}`;
}

function mix(from: Rgb, to: Rgb, share: number): Rgb {
  return from.map((channel, index) => Math.round(channel + ((to[index] ?? 0) - channel) * share));
}

/** Relative luminance, as WCAG 2 defines it. */
function luminance(color: Rgb): number {
  const [red = 0, green = 0, blue = 0] = color
    .map((channel) => channel / 255)
    .map((value) => (value <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4));
  return 0.2126 * red + 0.7152 * green + 0.0722 * blue;
}

function contrast(a: Rgb, b: Rgb): number {
  const both = [luminance(a) + 0.05, luminance(b) + 0.05];
  return Math.max(...both) / Math.min(...both);
}

/** Keeps a color that is readable as it is. Any other is moved toward black or white, no further than it must. */
export function accentOn(cardHex: string, colorHex: string): Accent {
  const [card, color] = [parse(cardHex), parse(colorHex)];
  const tint = mix(card, color, 0.12);
  const opposite = parse(luminance(card) > 0.5 ? '#000000' : '#ffffff');
  const isReadable = (text: Rgb): boolean =>
    Math.min(contrast(text, card), contrast(text, tint)) >= MIN_CONTRAST;
  let brand = color;
  for (let step = 1; step <= STEPS && !isReadable(brand); step++) brand = mix(color, opposite, step / STEPS);
  return { brand: format(brand), tint: format(tint) };
}
