/** Turns YAML's syntax tree into plain JSON values, as kubectl does, and remembers where each was written. */
import {
  isAlias,
  isMap,
  isScalar,
  isSeq,
  type Alias,
  type ParsedNode,
  type Scalar,
  type YAMLMap,
} from 'yaml';
import { isMapping } from '../api/mapping.js';
import { TextProblem } from './input-error.js';
import { MAX_BYTES, MAX_DEPTH, MAX_MEGABYTES, TOO_DEEP } from './limits.js';
import { plainScalar, taggedScalar } from './scalars.js';

export interface Located {
  readonly value: unknown;
  /** Where it starts in the text; for a field, where its key does. */
  readonly offset: number;
  /** By key, or by index in digits. */
  readonly children?: ReadonlyMap<string, Located>;
  /** Roughly the bytes that it takes with every alias written out. */
  readonly size: number;
  readonly height: number;
}

export interface RepeatedKey {
  readonly key: string;
  readonly offset: number;
}

const BYTES_PER_VALUE = 8;

function collection(value: unknown, offset: number, children: ReadonlyMap<string, Located>): Located {
  let size = BYTES_PER_VALUE;
  let height = 0;
  for (const [key, child] of children) {
    size += key.length + child.size;
    height = Math.max(height, child.height);
  }
  if (height >= MAX_DEPTH) throw new TextProblem(offset, TOO_DEEP);
  return { value, offset, children, size, height: height + 1 };
}

function listOf(items: readonly Located[], offset: number): Located {
  const values = items.map((item) => item.value);
  return collection(values, offset, new Map(items.map((item, index) => [String(index), item])));
}

function scalar(node: Scalar.Parsed, offset: number): Located {
  const { source, tag } = node;
  const value = tag ? taggedScalar(source, tag) : node.type === 'PLAIN' ? plainScalar(source) : source;
  if (value === undefined) throw new TextProblem(offset, 'the value does not fit its tag; remove the tag');
  if (typeof value === 'number' && !Number.isFinite(value)) {
    throw new TextProblem(offset, `Kubernetes has no number ${source}; write digits, or put it in quotes`);
  }
  return { value, offset, size: BYTES_PER_VALUE + source.length, height: 0 };
}

/** One reader is used for a whole file, so that many small alias bombs count as one large one. */
export class ValueReader {
  readonly repeatedKeys: RepeatedKey[] = [];
  private readonly anchors = new Map<string, Located>();
  private readonly standIns = new Map<number, Located>();
  private aliasedBytes = 0;
  private locate = (offset: number): number => offset;

  /** The empty mapping at `offset` will stand for this item, which has been read ahead of its List. */
  standIn(offset: number, item: Located): void {
    this.standIns.set(offset, item);
  }

  /** Anchors reach no further than their document. */
  endDocument(): void {
    this.anchors.clear();
    this.standIns.clear();
  }

  /** `locate` turns the nodes' offsets into the file's. */
  readDocument(contents: ParsedNode | null, locate: (offset: number) => number): Located {
    this.locate = locate;
    return this.read(contents);
  }

  private read(node: ParsedNode | null, offset = this.locate(node?.range[0] ?? 0)): Located {
    if (!node) return { value: null, offset, size: BYTES_PER_VALUE, height: 0 };
    if (isAlias(node)) return { ...this.alias(node), offset };
    let located: Located;
    if (isMap(node)) located = this.mapping(node, offset);
    else if (isSeq(node)) {
      const items = node.items.map((item) => this.read(item));
      located = listOf(items, offset);
    } else located = { ...scalar(node, this.locate(node.range[0])), offset };
    if (node.anchor) this.anchors.set(node.anchor, located);
    return located;
  }

  private alias({ source, range }: Alias.Parsed): Located {
    const target = this.anchors.get(source);
    if (!target) {
      throw new TextProblem(
        this.locate(range[0]),
        `the alias *${source.slice(0, 64)} has no complete anchor before it in its document; define one, or put the value in quotes`,
      );
    }
    this.aliasedBytes += target.size;
    if (this.aliasedBytes > MAX_BYTES) {
      throw new TextProblem(
        this.locate(range[0]),
        `aliases expand to more than the limit of ${MAX_MEGABYTES} MB; use fewer aliases of aliases`,
      );
    }
    return target;
  }

  /** As in kubectl, a later field overrides an earlier one, even if the later one comes from a `<<` merge. */
  private mapping(node: YAMLMap.Parsed, offset: number): Located {
    const standIn = node.items.length === 0 && this.standIns.get(this.locate(node.range[0]));
    if (standIn) return standIn;
    const fields = new Map<string, Located>();
    const written = new Set<string>();
    for (const pair of node.items) {
      const { value: name, offset: at, children } = this.read(pair.key);
      if (name === null || children) {
        throw new TextProblem(
          at,
          'a key must be a name; if this is a template with {{ }}, render it first, else put it in quotes',
        );
      }
      const key = typeof name === 'string' ? name : JSON.stringify(name);
      const field = this.read(pair.value, at);
      if (key === '<<' && isScalar(pair.key) && pair.key.type === 'PLAIN') {
        for (const [merged, child] of mergedFields(field)) fields.set(merged, child);
        continue;
      }
      if (written.has(key)) this.repeatedKeys.push({ key, offset: at });
      written.add(key);
      fields.set(key, field);
    }
    const value = Object.fromEntries(Array.from(fields, ([key, field]) => [key, field.value]));
    return collection(value, offset, fields);
  }
}

/** In a merge of several mappings the first wins. Later fields override earlier ones, so the order is reversed. */
function mergedFields(merge: Located): [string, Located][] {
  const sources = Array.isArray(merge.value) ? [...(merge.children?.values() ?? [])].reverse() : [merge];
  if (!sources.every((source) => isMapping(source.value))) {
    throw new TextProblem(
      merge.offset,
      '"<<" merges mappings only; give it an alias of one, or a list of them',
    );
  }
  return sources.flatMap((source) => [...(source.children ?? [])]);
}
