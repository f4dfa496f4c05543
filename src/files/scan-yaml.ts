/** The lexemes of a YAML text, with where each stands. It refuses what can be refused before any parsing. */
import { CST, Lexer } from 'yaml';
import { TextProblem } from './input-error.js';
import { MAX_DEPTH, TOO_DEEP } from './limits.js';
import type { Text } from './read-text.js';

export interface Lexeme {
  readonly text: string;
  /** `scalar` is the lexer's mark ahead of a plain or block scalar, whose own text has no type. */
  readonly type: CST.TokenType | null;
  readonly offset: number;
  /** Set for the first lexeme of a line after its indentation, outside brackets. */
  readonly startsLineAt: number | undefined;
  /** How many brackets are open after it. */
  readonly brackets: number;
  /** The open brackets plus the levels of indentation: 0 at the top of a document. */
  readonly depth: number;
}

const NO_CONTENT = new Set<Lexeme['type']>([
  'space',
  'newline',
  'doc-mode',
  'flow-error-end',
  'byte-order-mark',
]);
const MARKS = new Set<Lexeme['type']>(['scalar', 'doc-mode', 'flow-error-end']);

export const isContent = (type: Lexeme['type']): boolean => !NO_CONTENT.has(type);

/** The characters that it takes up in the text: none for the marks that the lexer adds. */
export const widthOf = ({ text, type }: Pick<Lexeme, 'text' | 'type'>): number =>
  MARKS.has(type) ? 0 : text.length;

function checkCharacters(text: string): void {
  const control = /[^\P{Cc}\t\n\x85]/u.exec(text);
  if (!control) return;
  const code = control[0].charCodeAt(0).toString(16).toUpperCase().padStart(4, '0');
  throw new TextProblem(control.index, `holds the control character U+${code}; remove it`);
}

/** Estimates the depth without a parser, so that endless nesting is refused at once. `ValueReader` counts exactly. */
class Nesting {
  brackets = 0;
  private readonly columns: number[] = [];
  private keysInLine = 0;

  get depth(): number {
    return Math.max(0, this.columns.length - 1) + Math.max(0, this.keysInLine - 1) + this.brackets;
  }

  note(type: Lexeme['type'], column: number, startsLine: boolean): void {
    const inBlock = this.brackets === 0;
    if (startsLine) this.keysInLine = 0;
    if (startsLine || (inBlock && (type === 'seq-item-ind' || type === 'explicit-key-ind'))) {
      while ((this.columns.at(-1) ?? -1) >= column) this.columns.pop();
      this.columns.push(column);
    }
    if (type === 'map-value-ind' && inBlock) this.keysInLine++;
    else if (type === 'flow-map-start' || type === 'flow-seq-start') this.brackets++;
    else if ((type === 'flow-map-end' || type === 'flow-seq-end') && !inBlock) this.brackets--;
    else if (type === 'flow-error-end') this.brackets = 0;
  }
}

/** Comments and empty lines are left out, so that they take no memory. */
export function* scanYaml({ text: source, lossy }: Text): Iterable<Lexeme> {
  checkCharacters(source);
  const nesting = new Nesting();
  let previous: Lexeme['type'] = null;
  let next = 0;
  let lineStart = 0;
  let lineIsBlank = true;
  let inBlockScalar = false;
  for (const text of new Lexer().lex(source)) {
    const type: Lexeme['type'] = previous === 'scalar' ? null : CST.tokenType(text);
    const offset = next;
    const column = offset - lineStart;
    next += widthOf({ text, type });
    if (type === 'newline' || type === 'byte-order-mark') [lineStart, lineIsBlank] = [next, true];
    if (type === 'comment' || (type === 'newline' && previous === 'newline')) continue;
    previous = type;
    // A file does not say which code page it is in. Only in a comment does that not matter.
    if (lossy && text.includes('\uFFFD')) {
      throw new TextProblem(
        offset + text.indexOf('\uFFFD'),
        'a character is not valid UTF-8, as in a file with a legacy code page; save the file as UTF-8',
      );
    }

    const startsLine = lineIsBlank && isContent(type) && !inBlockScalar && nesting.brackets === 0;
    if (isContent(type)) lineIsBlank = false;
    if (type === 'block-scalar-header') inBlockScalar = true;
    // A block scalar's text comes as one lexeme, up to the start of a line.
    else if (inBlockScalar && type === null) [lineStart, lineIsBlank, inBlockScalar] = [next, true, false];
    nesting.note(type, column, startsLine);
    const { brackets, depth } = nesting;
    if (depth > MAX_DEPTH + 1) throw new TextProblem(offset, TOO_DEEP);
    yield { text, type, offset, startsLineAt: startsLine ? column : undefined, brackets, depth };
  }
}
