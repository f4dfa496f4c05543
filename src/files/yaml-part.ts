/** Parses a selection of a file's lexemes as if it were a file of its own. */
import { Composer, Parser, type CST, type ErrorCode, type ParsedNode } from 'yaml';
import { TextProblem } from './input-error.js';
import { widthOf, type Lexeme } from './scan-yaml.js';

const FIXES: Partial<Record<ErrorCode, string>> = {
  TAB_AS_INDENT: 'indent with spaces',
  BAD_DQ_ESCAPE: 'double the backslash, or use single quotes',
  BAD_SCALAR_START: 'put the value in quotes',
  BLOCK_AS_IMPLICIT_KEY: 'check the indentation here and below, and put a value that holds ": " in quotes',
};

/** The library's own types, aliases and check for repeated keys differ from kubectl's, and take quadratic time. */
const SYNTAX_ONLY = { schema: 'failsafe', uniqueKeys: false, resolveKnownTags: false } as const;

/** Names the traces of copying from a web page, which the parser's own message would not. */
function pasteFix(text: string, offset: number): string | undefined {
  const line = text.slice(text.lastIndexOf('\n', offset - 1) + 1).split('\n', 1)[0] ?? '';
  if (line.startsWith('```')) return "remove Markdown's ``` lines";
  return line.includes('\u00a0')
    ? 'replace the no-break space (U+00A0) in this line with a space'
    : undefined;
}

export interface ParsedDocument {
  /** Null for an empty document. */
  readonly contents: ParsedNode | null;
  readonly offset: number;
}

export class YamlPart {
  private readonly parser = new Parser();
  private width = 0;
  /** From each `from` on, the parser's offsets are `by` behind the file's. */
  private readonly shifts: { readonly from: number; readonly by: number }[] = [];

  constructor(
    private readonly fileText: string,
    private readonly onDocument: (document: ParsedDocument) => void,
  ) {}

  add(lexeme: Pick<Lexeme, 'text' | 'type' | 'offset'>): void {
    const by = lexeme.offset - this.width;
    if (by !== this.shifts.at(-1)?.by) this.shifts.push({ from: this.width, by });
    this.width += widthOf(lexeme);
    for (const token of this.parser.next(lexeme.text)) this.take(token);
  }

  end(): void {
    for (const token of this.parser.end()) this.take(token);
  }

  /** Where in the file an offset of this part's nodes lies. */
  readonly locate = (offset: number): number => {
    let [low, high] = [0, this.shifts.length - 1];
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if ((this.shifts[middle]?.from ?? 0) <= offset) low = middle;
      else high = middle - 1;
    }
    return offset + (this.shifts[low]?.by ?? 0);
  };

  private take(token: CST.Token): void {
    if (token.type === 'error') throw this.problem(token.offset, 'UNEXPECTED_TOKEN', token.message);
    if (token.type !== 'document') return;
    const [document] = token.value ? new Composer(SYNTAX_ONLY).compose([token]) : [];
    const error = document?.errors[0];
    if (error) throw this.problem(error.pos[0], error.code, error.message);
    this.onDocument({ contents: document?.contents ?? null, offset: this.locate(token.offset) });
  }

  private problem(at: number, code: ErrorCode, message: string): TextProblem {
    const offset = this.locate(at);
    const fix =
      pasteFix(this.fileText, offset) ??
      FIXES[code] ??
      'check the indentation, quotes and brackets here and just above';
    return new TextProblem(offset, `not valid YAML or JSON (${message.slice(0, 120)}); ${fix}`);
  }
}
