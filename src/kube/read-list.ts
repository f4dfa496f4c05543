import { parseAnswer } from './answers.js';
import { ApiError } from './store.js';

export interface ListMetadata {
  readonly resourceVersion: string;
  /** Asks for the next page, if there is one. */
  readonly continue?: string;
}

const [QUOTE, BACKSLASH, OPEN_BRACE, CLOSE_BRACE, OPEN_BRACKET, CLOSE_BRACKET] = Buffer.from('"\\{}[]');
/** In `{"items": [{…}]}`, an item is inside two brackets. */
const ITEM_DEPTH = 2;
const ITEM_STAND_IN = Buffer.from('0');

/** Cuts the items out of a list's JSON. It only follows strings and brackets: `JSON.parse` checks every part. */
class ItemSplitter {
  /** The list with a 0 in place of each item. */
  readonly frame: Buffer[] = [];
  /** The pieces of the item that has begun. */
  private item: Buffer[] | undefined;
  private depth = 0;
  private inItems = false;
  private inString = false;
  private escaped = false;

  constructor(private readonly onItem: (item: object) => void) {}

  write(chunk: Buffer): void {
    let from = 0;
    for (let at = 0, { length } = chunk; at < length; at++) {
      const byte = chunk[at];
      if (this.inString) {
        this.inString = this.escaped || byte !== QUOTE;
        this.escaped = !this.escaped && byte === BACKSLASH;
      } else if (byte === QUOTE) {
        this.inString = true;
      } else if (byte === OPEN_BRACE || byte === OPEN_BRACKET) {
        // The items are the only array among a list's fields.
        if (this.depth === ITEM_DEPTH - 1) this.inItems = byte === OPEN_BRACKET;
        if (this.depth++ !== ITEM_DEPTH || !this.inItems) continue;
        this.keep(chunk.subarray(from, at));
        this.item = [];
        from = at;
      } else if (byte === CLOSE_BRACE || byte === CLOSE_BRACKET) {
        if (--this.depth !== ITEM_DEPTH || !this.item) continue;
        this.item.push(chunk.subarray(from, at + 1));
        this.onItem(parseAnswer(200, Buffer.concat(this.item).toString()));
        this.item = undefined;
        this.frame.push(ITEM_STAND_IN);
        from = at + 1;
      }
    }
    this.keep(chunk.subarray(from));
  }

  private keep(piece: Buffer): void {
    if (this.item) this.item.push(piece);
    // A copy, since a slice would keep its whole chunk in memory.
    else this.frame.push(Buffer.from(piece));
  }
}

/** Hands on each item of a list as it arrives. A page of 100 objects can have 150 MB, and only one is in memory. */
export async function readList(
  body: AsyncIterable<Buffer>,
  onItem: (item: object) => void,
): Promise<ListMetadata> {
  const splitter = new ItemSplitter(onItem);
  for await (const chunk of body) splitter.write(chunk);
  const { metadata }: { metadata?: ListMetadata } = parseAnswer(
    200,
    Buffer.concat(splitter.frame).toString(),
  );
  if (!metadata) throw new ApiError(0, "the API server's answer is not a list");
  return metadata;
}
