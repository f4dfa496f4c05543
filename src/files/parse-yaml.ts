/**
 * Reads a file's documents. The library's syntax tree takes 70 times the memory of its text, which is too much for a
 * List of 20 MB. So each entry of `items` is parsed by itself, and the List gets `{}` in its place.
 */
import { CST } from 'yaml';
import { TextProblem } from './input-error.js';
import { MAX_PARTS, MAX_TOKENS } from './limits.js';
import type { Text } from './read-text.js';
import { isContent, scanYaml, type Lexeme } from './scan-yaml.js';
import type { Located, ValueReader } from './value-reader.js';
import { YamlPart, type ParsedDocument } from './yaml-part.js';

/** What marks an entry of a list: a `-` that starts a line in this column, or a `{` within so many brackets. */
type EntryMark = { readonly column: number } | { readonly brackets: number };

interface Item {
  readonly part: YamlPart;
  readonly mark: EntryMark;
  tokens: number;
}

/** What has been seen of the current document, outside its items. */
interface Outline {
  tokens: number;
  /** The texts of the last two lexemes with content. */
  last: readonly [string, string];
  isJson?: boolean;
  entryMark?: EntryMark;
  /** Items are read ahead of their List, so after an anchor or alias outside them the order would be wrong. */
  hasAnchors?: boolean;
}

const newOutline = (): Outline => ({ tokens: 0, last: ['', ''] });

function startsEntry({ type, startsLineAt, brackets }: Lexeme, mark: EntryMark): boolean {
  return 'column' in mark
    ? type === 'seq-item-ind' && startsLineAt === mark.column
    : type === 'flow-map-start' && brackets === mark.brackets + 1;
}

/** Whether the lexeme is outside the list, or outside the entry that came before it. */
function isOutside({ startsLineAt = Infinity, brackets }: Lexeme, mark: EntryMark): boolean {
  return 'column' in mark ? startsLineAt <= mark.column : brackets < mark.brackets;
}

class DocumentReader {
  private readonly documents: Located[] = [];
  private readonly main: YamlPart;
  private item: Item | undefined;
  private outline = newOutline();
  /** Held back until the next lexeme shows which part they belong to. */
  private spaces: Lexeme[] = [];
  private parts = 0;

  constructor(
    private readonly source: Text,
    private readonly values: ValueReader,
  ) {
    this.main = new YamlPart(source.text, (document) => this.endDocument(document));
  }

  read(): Located[] {
    for (const lexeme of scanYaml(this.source)) {
      if (lexeme.type === 'space') this.spaces.push(lexeme);
      else this.take(lexeme);
    }
    this.addSpaces();
    this.endItem();
    this.main.end();
    return this.documents;
  }

  private take(lexeme: Lexeme): void {
    if (this.item && 'column' in this.item.mark && isOutside(lexeme, this.item.mark)) this.endItem();
    if (!this.item && isContent(lexeme.type)) this.follow(lexeme);
    const { item } = this;
    this.addSpaces();
    (item?.part ?? this.main).add(lexeme);
    if (lexeme.type !== 'scalar' && ++(item ?? this.outline).tokens > MAX_TOKENS) {
      throw new TextProblem(
        lexeme.offset,
        `one object has more than ${MAX_TOKENS} keys, values and separators, far more than Kubernetes stores; split it`,
      );
    }
    if (item && 'brackets' in item.mark && lexeme.brackets <= item.mark.brackets) this.endItem();
  }

  private addSpaces(): void {
    for (const space of this.spaces) (this.item?.part ?? this.main).add(space);
    this.spaces = [];
  }

  /** Looks out for `items:` near the top of a document, and then for the starts of its entries. */
  private follow(lexeme: Lexeme): void {
    const { text, type, offset, startsLineAt, brackets, depth } = lexeme;
    if (type === 'doc-start' || type === 'doc-end' || type === 'directive-line') return;
    // JSON objects may follow one another with no `---`, as jq prints them.
    if (
      type === 'flow-map-start' &&
      brackets === 1 &&
      this.outline.isJson &&
      /^[}\]]$/.test(this.outline.last[1])
    )
      this.main.add({ text: '---', type: 'doc-start', offset });

    const { outline } = this;
    const [key, colon] = outline.last;
    outline.last = [colon, text];
    outline.isJson ??= brackets > 0;
    outline.hasAnchors ||= type === 'anchor' || type === 'alias';
    if (/^"?items"?$/.test(key) && colon === ':' && depth <= 2) {
      if (type === 'flow-seq-start') outline.entryMark = { brackets };
      else if (type === 'seq-item-ind' && startsLineAt !== undefined)
        outline.entryMark = { column: startsLineAt };
    }
    if (!outline.entryMark || outline.hasAnchors) return;
    if (startsEntry(lexeme, outline.entryMark)) this.startItem(lexeme, outline.entryMark);
    else if (isOutside(lexeme, outline.entryMark)) outline.entryMark = undefined;
  }

  private startItem({ offset }: Lexeme, mark: EntryMark): void {
    this.countPart(offset);
    const inBlock = 'column' in mark;
    for (const space of this.spaces) this.main.add(space);
    for (const text of inBlock ? ['-', ' ', '{', '}', '\n'] : ['{', '}'])
      this.main.add({ text, type: CST.tokenType(text), offset });
    const part: YamlPart = new YamlPart(this.source.text, ({ contents }) => {
      const read = this.values.readDocument(contents, part.locate);
      this.values.standIn(offset, (inBlock && read.children?.get('0')) || read);
    });
    part.add({ text: CST.DOCUMENT, type: 'doc-mode', offset });
    this.item = { part, mark, tokens: 0 };
  }

  private endItem(): void {
    this.item?.part.end();
    this.item = undefined;
  }

  private endDocument({ contents, offset }: ParsedDocument): void {
    this.countPart(offset);
    if (contents) this.documents.push(this.values.readDocument(contents, this.main.locate));
    this.values.endDocument();
    this.outline = newOutline();
  }

  private countPart(offset: number): void {
    if (++this.parts <= MAX_PARTS) return;
    throw new TextProblem(offset, `the file has more than ${MAX_PARTS} documents and List items; split it`);
  }
}

/** The documents of a YAML or JSON text, without the empty ones. Throws a `TextProblem`. */
export function parseYaml(source: Text, values: ValueReader): Located[] {
  return new DocumentReader(source, values).read();
}
