/** The one reader of users' files, for `validate`, `migrate` and `local`. */
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { LineCounter } from 'yaml';
import { isMapping } from '../api/mapping.js';
import { InputError, TextProblem, unreadable } from './input-error.js';
import { parseYaml } from './parse-yaml.js';
import { readText } from './read-text.js';
import { ValueReader, type Located } from './value-reader.js';

/** What `Manifest.file` holds for `-`. Taken as a path, it lies in the working directory. */
export const STANDARD_INPUT = '<stdin>';

export interface Manifest {
  readonly file: string;
  /** Aliases share their anchor's value, so copy it before changing it. */
  readonly object: Record<string, unknown>;
  /** The line of a field, or of its nearest parent that is there. List indexes are digits. */
  lineOf(path: readonly string[]): number;
}

function lineFinder(text: string): (offset: number) => number {
  const lines = new LineCounter();
  return (offset) => {
    if (lines.lineStarts.length === 0) {
      let start = 0;
      do lines.addNewLine(start);
      while ((start = text.indexOf('\n', start) + 1) > 0 && start < text.length);
    }
    return lines.linePos(offset).line;
  };
}

/** The objects of a document: none, itself, or the items of a list. */
function objectsIn(document: Located, inherited: object = {}): Located[] {
  if (document.value === null) return [];
  if (!isMapping(document.value)) {
    const fix = Array.isArray(document.value)
      ? 'separate objects with "---", or make them the items of a "kind: List"'
      : 'write a mapping with apiVersion and kind';
    throw new TextProblem(document.offset, `this is not a Kubernetes object; ${fix}`);
  }
  const { apiVersion, kind } = document.value;
  const items = document.children?.get('items');
  if (typeof kind !== 'string' || !kind.endsWith('List') || !items) {
    return [kind === undefined ? { ...document, value: { ...inherited, ...document.value } } : document];
  }
  if (items.value !== null && !Array.isArray(items.value)) {
    throw new TextProblem(items.offset, 'items: must be a list; start each item with "- "');
  }
  // In the API server's own lists, such as a DeploymentList, the items do not repeat their kind.
  const ofItems = kind === 'List' ? {} : { apiVersion, kind: kind.slice(0, -'List'.length) };
  return [...(items.children?.values() ?? [])].flatMap((item) => objectsIn(item, ofItems));
}

function offsetOf(located: Located, [key, ...rest]: readonly string[]): number {
  const child = key === undefined ? undefined : located.children?.get(key);
  return child ? offsetOf(child, rest) : located.offset;
}

async function readFile(path: string, warn?: (warning: string) => void): Promise<Manifest[]> {
  const file = path === '-' ? STANDARD_INPUT : path;
  const source = await readText(path, file);
  const lineAt = lineFinder(source.text);
  const values = new ValueReader();
  let objects: Located[];
  try {
    objects = parseYaml(source, values).flatMap((document) => objectsIn(document));
  } catch (error) {
    if (!(error instanceof TextProblem)) throw error;
    throw new InputError(`${file}:${lineAt(error.offset)}: ${error.message}`);
  }
  for (const { key, offset } of values.repeatedKeys) {
    warn?.(
      `${file}:${lineAt(offset)}: ${key.slice(0, 80)}: is given twice, and the last one counts; remove one, or put "---" between two objects`,
    );
  }
  return objects.map((located) => ({
    file,
    object: located.value as Record<string, unknown>,
    lineOf: (fieldPath) => lineAt(offsetOf(located, fieldPath)),
  }));
}

/** A directory stands for the manifests directly in it, as it does for kubectl. */
async function filesAt(path: string): Promise<string[]> {
  if (path === '-') return [path];
  const entries = await readdir(path, { withFileTypes: true }).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'ENOTDIR') throw unreadable(path, error);
  });
  if (!entries) return [path];
  const files = entries.filter((entry) => !entry.isDirectory() && /\.(ya?ml|json)$/.test(entry.name));
  if (files.length === 0) {
    throw new InputError(`${path}: is a directory with no .yaml, .yml or .json file; name a file`);
  }
  return files.map((entry) => join(path, entry.name)).sort();
}

/**
 * Every object in these files and directories, in order; `-` is standard input. Throws an `InputError`.
 * `warn` hears of what kubectl takes in silence although it loses a value.
 */
export async function readManifests(
  paths: readonly string[],
  warn?: (warning: string) => void,
): Promise<Manifest[]> {
  const files = new Set<string>();
  for (const path of paths) for (const file of await filesAt(path)) files.add(file);
  const manifests: Manifest[][] = [];
  for (const file of files) manifests.push(await readFile(file, warn));
  return manifests.flat();
}
