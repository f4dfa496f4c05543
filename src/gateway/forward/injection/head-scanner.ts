/** Reads the start of an HTML page as a browser would, up to the first thing that could be or hold a script. */
import { LIMITS } from '../../limits-and-timeouts.js';

const SPACE = '\t\n\f\r ';
const VALUE = `"[^"]*"|'[^']*'|[^${SPACE}"'>][^${SPACE}>]*`;
const ATTRIBUTE = new RegExp(`([^${SPACE}/>=]+)(?:[${SPACE}]*=[${SPACE}]*(${VALUE})?)?`, 'g');

/** The elements of a head whose content is text, however much it looks like tags. */
const WITH_TEXT = new Set(['title', 'style', 'noscript']);
const PASSED = new Set(['html', 'head', 'meta', 'link', 'base', ...WITH_TEXT]);
const LONGEST_NAME = 'noscript'.length;

const ENTITIES: Readonly<Record<string, string>> = { apos: "'", quot: '"', amp: '&' };

function decodeEntities(text: string): string {
  return text.replace(/&(?:#(\d+|x[\da-f]+)|(apos|quot|amp));/gi, (all, code?: string, name?: string) =>
    code ? String.fromCharCode(Number(`0${code}`)) : (ENTITIES[name ?? ''] ?? all),
  );
}

function attributeOf(attributes: string, wanted: string): string | undefined {
  for (const [, name = '', value = ''] of attributes.matchAll(ATTRIBUTE)) {
    if (name.toLowerCase() === wanted)
      return decodeEntities(/^["']/.test(value) ? value.slice(1, -1) : value);
  }
  return undefined;
}

function endsName(character: string): boolean {
  return character === '>' || character === '/' || SPACE.includes(character);
}

/**
 * `here`: the script belongs there. `between-tags`: it could go there, but more text may show a later place.
 * `inside`: there is the middle of a comment or of an element's text. `too-long`: the search has been given up.
 */
export type Place = 'here' | 'between-tags' | 'inside' | 'too-long';

/** Takes the next character, and returns the state for the one after it. Undefined where the script belongs. */
type State = (character: string) => State | undefined;

/**
 * Our script goes as late as it can while still running first. That leaves the doctype first and a `<meta charset>`
 * where it was, and the page's own policy has been read by then. It does go ahead of a `<base>`, which could point
 * its address at another host.
 *
 * Each character is looked at once, so neither the result nor the work depends on how the page is cut into chunks.
 * Positions count characters from the page's start.
 */
export class HeadScanner {
  /** The content of each `<meta http-equiv="Content-Security-Policy">` so far. */
  readonly policies = new Set<string>();
  /** How many characters have been read. */
  position = 0;
  private state: State;
  /** Of the tag that is being read. */
  private tagStart: number | undefined;
  private name = '';
  private baseStart: number | undefined;
  private tagCharacters = 0;

  /** `textBetween` gives earlier characters again. It is never asked for any below `before`. */
  constructor(private readonly textBetween: (from: number, to: number) => string) {
    this.state = this.betweenTags;
  }

  /** This many characters are known to come before our script. */
  get before(): number {
    return this.baseStart ?? this.tagStart ?? this.position;
  }

  /** Takes the next characters, and says what kind of place `before` now is. */
  scan(text: string): Place {
    for (let index = 0; index < text.length; index++) {
      if (this.tagStart !== undefined) this.tagCharacters += 1;
      if (this.position >= LIMITS.headCharacters || this.tagCharacters > LIMITS.headTagCharacters)
        return 'too-long';
      const next = this.state(text.charAt(index));
      if (!next || this.position - this.before >= LIMITS.heldPageCharacters) return 'here';
      this.state = next;
      this.position += 1;
    }
    return this.state === this.betweenTags || this.before < this.position ? 'between-tags' : 'inside';
  }

  private readonly betweenTags: State = (character) => {
    if (character !== '<') return SPACE.includes(character) ? this.betweenTags : undefined;
    this.tagStart = this.position;
    this.name = '';
    return this.inName;
  };

  private readonly inName: State = (character) => {
    if (this.name === '' && (character === '!' || character === '?')) {
      this.name = character;
      return this.inDeclaration;
    }
    if (endsName(character)) return PASSED.has(this.name) ? this.inTag(character) : undefined;
    this.name += character.toLowerCase();
    return this.name.length > LONGEST_NAME ? undefined : this.inName;
  };

  /** A doctype, the start of a comment, or what a browser takes for a comment: `<?xml …?>` and `<![if …]>`. */
  private readonly inDeclaration: State = (character) => {
    if (this.name.length < '!--'.length) this.name += character;
    return character === '>' || this.name === '!--' ? this.endTag() : this.inDeclaration;
  };

  private readonly inTag: State = (character) => {
    if (character === '>') return this.endTag();
    return character === '=' ? this.beforeValue : this.inTag;
  };

  private readonly beforeValue: State = (character) => {
    if (character === '"') return this.inDoubleQuotes;
    if (character === "'") return this.inSingleQuotes;
    return SPACE.includes(character) ? this.beforeValue : this.inBareValue(character);
  };

  private readonly inDoubleQuotes: State = (character) =>
    character === '"' ? this.inTag : this.inDoubleQuotes;

  private readonly inSingleQuotes: State = (character) =>
    character === "'" ? this.inTag : this.inSingleQuotes;

  private readonly inBareValue: State = (character) =>
    character === '>' || SPACE.includes(character) ? this.inTag(character) : this.inBareValue;

  private readonly inClosingTag: State = (character) =>
    character === '>' ? this.betweenTags : this.inClosingTag;

  private endTag(): State {
    const { name, tagStart = 0 } = this;
    if (name === 'meta') this.readMeta(this.textBetween(tagStart + '<meta'.length, this.position));
    if (name === 'base') this.baseStart ??= tagStart;
    this.tagStart = undefined;
    if (name === '!--') return this.inComment();
    return WITH_TEXT.has(name) ? this.inTextUntil(`</${name}`) : this.betweenTags;
  }

  /** A comment ends with `-->` or `--!>`. `<!-->` and `<!--->` are whole comments too. */
  private inComment(): State {
    let dashes = 0;
    let onlyDashes = true;
    let afterDashesAndMark = false;
    const state: State = (character) => {
      if (character === '>' && (dashes >= 2 || onlyDashes || afterDashesAndMark)) return this.betweenTags;
      afterDashesAndMark = character === '!' && dashes >= 2;
      dashes = character === '-' ? dashes + 1 : 0;
      onlyDashes &&= character === '-';
      return state;
    };
    return state;
  }

  private inTextUntil(end: string): State {
    let matched = 0;
    const state: State = (character) => {
      if (matched === end.length && endsName(character)) return this.inClosingTag(character);
      if (character === '<') matched = 1;
      else if (matched > 0) matched = character.toLowerCase() === end[matched] ? matched + 1 : 0;
      return state;
    };
    return state;
  }

  private readMeta(attributes: string): void {
    if (attributeOf(attributes, 'http-equiv')?.toLowerCase() !== 'content-security-policy') return;
    this.policies.add(attributeOf(attributes, 'content') ?? '');
  }
}
