/** Reads the start of an HTML page as a browser would, up to the first thing that could be or hold a script. */

const SPACE = '\\t\\n\\f\\r ';
const VALUE = `"[^"]*"|'[^']*'|[^${SPACE}"'>][^${SPACE}>]*(?=[${SPACE}>])|(?=>)`;
const SPACES = new RegExp(`[${SPACE}]*`, 'y');
const TAG_NAME = new RegExp(`<([^${SPACE}/>]*)(?=[${SPACE}/>])`, 'y');
const TAG_REST = new RegExp(`(?:[^>=]|=[${SPACE}]*(?:${VALUE}))*>`, 'y');
const ATTRIBUTE = new RegExp(`([^${SPACE}/>=]+)(?:[${SPACE}]*=[${SPACE}]*(${VALUE}))?`, 'g');
const EMPTY_COMMENT = /<!---?>/y;
/** A doctype, or what a browser takes for a comment: `<?xml …?>` and `<![if …]>`. */
const DECLARATION = /<[!?][^>]*>/y;

const COMMENT_END = /--!?>/g;
/** The elements of a head whose content is text, however much it looks like tags. */
const TEXT_ENDS = new Map(
  ['title', 'style', 'noscript'].map((name) => [
    name,
    new RegExp(`</${name}(?:[${SPACE}/][^>]{0,50})?>`, 'gi'),
  ]),
);
/** No match of those is longer, so this much is kept in case one is split between two chunks. */
const LONGEST_END = 64;
const PASSED = new Set(['html', 'head', 'meta', 'link', 'base', ...TEXT_ENDS.keys()]);

const ENTITIES: Readonly<Record<string, string>> = { apos: "'", quot: '"', amp: '&' };

function decodeEntities(text: string): string {
  return text.replace(/&(?:#(\d+|x[\da-f]+)|(apos|quot|amp));/gi, (all, code?: string, name?: string) =>
    code ? String.fromCharCode(Number(`0${code}`)) : (ENTITIES[name ?? ''] ?? all),
  );
}

function attributeOf(tagRest: string, wanted: string): string | undefined {
  for (const [, name = '', value = ''] of tagRest.matchAll(ATTRIBUTE)) {
    if (name.toLowerCase() === wanted)
      return decodeEntities(/^["']/.test(value) ? value.slice(1, -1) : value);
  }
  return undefined;
}

/** Where `pattern` ends, if it matches at `from`, or for a global pattern after it. */
function endOf(pattern: RegExp, text: string, from: number): number | undefined {
  pattern.lastIndex = from;
  return pattern.test(text) ? pattern.lastIndex : undefined;
}

export interface Scanned {
  /** This many characters come before our script. The rest must be given again, with what follows it. */
  readonly before: number;
  /**
   * `here`: the script belongs there. `between-tags`: it could go there, but more text may show a later place.
   * `inside`: there is the middle of a comment or of an element's text.
   */
  readonly place: 'here' | 'between-tags' | 'inside';
}

/**
 * Our script goes as late as it can while still running first. That leaves the doctype first and a `<meta charset>`
 * where it was, and the page's own policy has been read by then. It does go ahead of a `<base>`, which could point
 * its address at another host.
 */
export class HeadScanner {
  /** The content of each `<meta http-equiv="Content-Security-Policy">` so far. */
  readonly policies = new Set<string>();
  /** What ends the comment or text that the last chunk ended in. */
  private awaited: RegExp | undefined;

  scan(text: string): Scanned {
    let at = 0;
    let base: number | undefined;
    for (;;) {
      if (this.awaited) {
        const end = endOf(this.awaited, text, at);
        if (end === undefined && base === undefined)
          return { before: Math.max(at, text.length - LONGEST_END), place: 'inside' };
        this.awaited = undefined;
        if (end === undefined) return { before: base ?? at, place: 'between-tags' };
        at = end;
      }
      at = endOf(SPACES, text, at) ?? at;
      const token = this.read(text, at);
      if (token === 'other') return { before: base ?? at, place: 'here' };
      if (token === 'incomplete') return { before: base ?? at, place: 'between-tags' };
      if (token.name === 'base') base ??= at;
      at = token.end;
    }
  }

  private read(text: string, at: number): { name?: string; end: number } | 'incomplete' | 'other' {
    if (at === text.length) return 'incomplete';
    if (text[at] !== '<') return 'other';
    if (text.startsWith('<!--', at)) {
      const end = endOf(EMPTY_COMMENT, text, at);
      if (end !== undefined) return { end };
      if (text.length - at < '<!--->'.length) return 'incomplete';
      this.awaited = COMMENT_END;
      return { end: at + '<!--'.length };
    }
    if (text[at + 1] === '!' || text[at + 1] === '?') {
      const end = endOf(DECLARATION, text, at);
      return end === undefined ? 'incomplete' : { end };
    }
    const nameEnd = endOf(TAG_NAME, text, at);
    if (nameEnd === undefined) return 'incomplete';
    const name = text.slice(at + 1, nameEnd).toLowerCase();
    if (!PASSED.has(name)) return 'other';
    const end = endOf(TAG_REST, text, nameEnd);
    if (end === undefined) return 'incomplete';
    if (name === 'meta') this.readMeta(text.slice(nameEnd, end));
    this.awaited = TEXT_ENDS.get(name);
    return { name, end };
  }

  private readMeta(tagRest: string): void {
    if (attributeOf(tagRest, 'http-equiv')?.toLowerCase() !== 'content-security-policy') return;
    this.policies.add(attributeOf(tagRest, 'content') ?? '');
  }
}
