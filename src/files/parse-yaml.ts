import { Composer, CST, Lexer, Parser, type ErrorCode } from 'yaml';
import { TextProblem } from './input-error.js';
import { MAX_DEPTH, MAX_PARTS, MAX_TOKENS, TOO_DEEP } from './limits.js';
import type { Text } from './read-text.js';
import type { Located, ValueReader } from './values.js';

const FIXES: Partial<Record<ErrorCode, string>> = {
  TAB_AS_INDENT: 'indent with spaces',
  BAD_DQ_ESCAPE: 'double the backslash, or use single quotes',
  BAD_SCALAR_START: 'put the value in quotes',
  BLOCK_AS_IMPLICIT_KEY: 'check the indentation here and below, and put a value that holds ": " in quotes',
};

/** The library's own types, aliases and check for repeated keys differ from kubectl's, and take quadratic time. */
const SYNTAX_ONLY = { schema: 'failsafe', uniqueKeys: false, resolveKnownTags: false } as const;

/** The place of a list's item on the parser's stack, after the document, the List and its `items`. */
const ITEM_DEPTH = 3;

/** What copying from a web page leaves behind is hard to see in the parser's own words. */
function pasteFix(text: string, offset: number): string | undefined {
  const line = text.slice(text.lastIndexOf('\n', offset - 1) + 1).split('\n', 1)[0] ?? '';
  if (line.startsWith('```')) return "remove Markdown's ``` lines";
  return line.includes('\u00a0')
    ? 'replace the no-break space (U+00A0) in this line with a space'
    : undefined;
}

function syntaxProblem(text: string, offset: number, code: ErrorCode, message: string): TextProblem {
  const fix =
    pasteFix(text, offset) ?? FIXES[code] ?? 'check the indentation, quotes and brackets here and just above';
  return new TextProblem(offset, `not valid YAML or JSON (${message.slice(0, 120)}); ${fix}`);
}

function checkCharacters(text: string): void {
  const control = /[^\P{Cc}\t\n\x85]/u.exec(text);
  if (!control) return;
  const code = control[0].charCodeAt(0).toString(16).toUpperCase().padStart(4, '0');
  throw new TextProblem(control.index, `holds the control character U+${code}; remove it`);
}

function isMapToken(token: CST.Token | undefined): token is CST.BlockMap | CST.FlowCollection {
  return token?.type === 'block-map' || (token?.type === 'flow-collection' && token.start.source === '{');
}

/** Feeds the parser token by token, so that a limit stops it early and it never holds a whole List. */
class DocumentParser {
  private readonly parser = new Parser();
  private readonly documents: Located[] = [];
  private parts = 0;
  private tokens = 0;
  private tokensBeforeItem = 0;
  private hasAnchors = false;

  constructor(
    private readonly source: Text,
    private readonly values: ValueReader,
  ) {}

  parse(): Located[] {
    const { text, lossy } = this.source;
    const parser = this.parser;
    let previous: CST.TokenType | null = null;
    for (const lexeme of new Lexer().lex(text)) {
      const type: CST.TokenType | null = previous === 'scalar' ? null : CST.tokenType(lexeme);
      if (type === 'comment' || (type === 'newline' && previous === 'newline')) {
        parser.offset += lexeme.length;
        continue;
      }
      previous = type;
      // Nothing tells which code page a file is in. In a comment that does no harm.
      if (lossy && lexeme.includes('\uFFFD')) {
        throw new TextProblem(
          parser.offset + lexeme.indexOf('\uFFFD'),
          'a character is not valid UTF-8, as in a file with a legacy code page; save the file as UTF-8',
        );
      }
      if (type === 'flow-map-start') this.separateJson();
      if (type === 'anchor') this.hasAnchors = true;
      if (type !== 'space' && type !== 'scalar') this.tokens++;
      this.feed(lexeme);
    }
    for (const token of parser.end()) this.take(token);
    return this.documents;
  }

  private feed(lexeme: string): void {
    const parser = this.parser;
    const item = parser.stack[ITEM_DEPTH];
    for (const token of parser.next(lexeme)) this.take(token);
    if (parser.stack[ITEM_DEPTH] !== item) {
      if (isMapToken(item) && parser.stack.length >= ITEM_DEPTH) this.readEarly(item);
      this.tokensBeforeItem = this.tokens;
    }
    if (parser.stack.length > MAX_DEPTH + 2) throw new TextProblem(parser.offset, TOO_DEEP);
    if (this.tokens > MAX_TOKENS) {
      throw new TextProblem(
        parser.offset,
        `one object has more than ${MAX_TOKENS} keys, values and separators, far more than Kubernetes stores; split it`,
      );
    }
  }

  /** JSON objects may follow one another with no `---`, as jq prints them. */
  private separateJson(): void {
    const [document, open] = this.parser.stack;
    const last = open ?? (document?.type === 'document' ? document.value : undefined);
    if (last?.type !== 'flow-collection' || last.end.length === 0) return;
    this.feed('---');
    this.parser.offset -= '---'.length;
  }

  /** Tokens take 70 times the memory of their text. Anchors, though, must be read in the order of the text. */
  private readEarly(item: CST.BlockMap | CST.FlowCollection): void {
    if (this.hasAnchors || isMapToken(this.parser.stack[ITEM_DEPTH - 1])) return;
    this.countPart(item.offset);
    this.values.standIn(
      item.offset,
      this.read({ type: 'document', offset: item.offset, start: [], value: item }),
    );
    item.items = [];
    this.tokens = this.tokensBeforeItem;
  }

  private take(token: CST.Token): void {
    if (token.type === 'error')
      throw syntaxProblem(this.source.text, token.offset, 'UNEXPECTED_TOKEN', token.message);
    if (token.type !== 'document') return;
    this.countPart(token.offset);
    if (token.value) this.documents.push(this.read(token));
    this.values.endDocument();
    this.tokens = 0;
    this.hasAnchors = false;
  }

  private countPart(offset: number): void {
    if (++this.parts <= MAX_PARTS) return;
    throw new TextProblem(offset, `the file has more than ${MAX_PARTS} documents and List items; split it`);
  }

  private read(token: CST.Document): Located {
    const [document] = new Composer(SYNTAX_ONLY).compose([token]);
    const error = document?.errors[0];
    if (error) throw syntaxProblem(this.source.text, error.pos[0], error.code, error.message);
    return this.values.read(document?.contents ?? null);
  }
}

/** The documents of a YAML or JSON text, without the empty ones. Throws a `TextFault`. */
export function parseYaml(source: Text, values: ValueReader): Located[] {
  checkCharacters(source.text);
  return new DocumentParser(source, values).parse();
}
