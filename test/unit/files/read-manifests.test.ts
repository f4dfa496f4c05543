import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { stringify } from 'yaml';
import { InputError } from '../../../src/files/input-error.js';
import { readManifests } from '../../../src/files/read-manifests.js';
import { KUBECTL_READINGS } from './kubectl-readings.js';
import { scratchFiles } from './scratch-files.js';

const { folder, save, read } = scratchFiles();
const objectsIn = async (content: string | Buffer) => (await read(content)).map(({ object }) => object);

const first = { apiVersion: 'v1', kind: 'ConfigMap', data: { title: 'Größe 🎟', note: 'one\ntwo\n' } };
const second = { apiVersion: 'v1', kind: 'Service', spec: { ports: [{ port: 80 }, { port: 81 }] } };
const clean = `${stringify(first)}---\n${stringify(second)}`;
const list = { apiVersion: 'v1', items: [first, second], kind: 'List' };
const utf16 = (text: string) => Buffer.from(text, 'utf16le');
const crlf = clean.replaceAll('\n', '\r\n');

describe('a file gives the same objects and lines when saved', () => {
  test.each([
    ['as UTF-8', clean],
    ['with a byte-order mark', `\uFEFF${clean}`],
    ['with a byte-order mark on each part', `\uFEFF${clean.replace('---\n', '---\n\uFEFF')}`],
    ['with CRLF', crlf],
    ['with CR', clean.replaceAll('\n', '\r')],
    ["by PowerShell's >", utf16(`\uFEFF${crlf}`)],
    ['as UTF-16 with no mark', utf16(clean)],
    ['as big-endian UTF-16', utf16(`\uFEFF${clean}`).swap16()],
    ['as big-endian UTF-16 with no mark', utf16(clean).swap16()],
    ['with no last newline', clean.trimEnd()],
    [
      'with a comment in a legacy code page',
      Buffer.concat([Buffer.from(clean), Buffer.from('# café', 'latin1')]),
    ],
  ])('%s', async (_, content) => {
    const manifests = await read(content);
    expect(manifests.map(({ object }) => object)).toEqual([first, second]);
    expect(manifests[1]?.lineOf(['spec', 'ports', '1', 'port'])).toBe(14);
  });
});

describe('a file gives the same objects when written', () => {
  test.each([
    ['with empty documents', `---\n# nothing\n---\n${clean}...\n---\nnull\n---\n`],
    ['with a directive', `%YAML 1.1\n---\n${clean}`],
    ['as a List', stringify(list)],
    ['as a List in a List', stringify({ kind: 'List', items: [list, { kind: 'List', items: null }] })],
    ['as JSON', JSON.stringify(list)],
    ['as JSON with tabs', JSON.stringify(list, null, '\t')],
    ['as JSON objects in a row', `${JSON.stringify(first)}${JSON.stringify(second)}`],
    ['as JSON objects from jq', `${JSON.stringify(first, null, 2)}\n${JSON.stringify(second, null, 2)}\n`],
    [
      'with an anchor in one item and its alias in the next',
      stringify(list)
        .replace('- apiVersion: v1', '- apiVersion: &v v1')
        .replace('- apiVersion: v1', '- apiVersion: *v'),
    ],
    ['with an anchor above the items', stringify(list).replace('v1', '&v v1').replaceAll(': v1', ': *v')],
  ])('%s', async (_, content) => {
    expect(await objectsIn(content)).toEqual([first, second]);
  });
});

test.each(KUBECTL_READINGS)('reads %j as kubectl does', async (yaml, value) => {
  expect(await objectsIn(`value: ${yaml}\n`)).toEqual([{ value }]);
});

test('any JSON value comes back as it was written, in either notation', async () => {
  const values = fc
    .jsonValue({ maxDepth: 6, depthSize: 'large' })
    .map((value) => JSON.parse(JSON.stringify(value)));
  await fc.assert(
    fc.asyncProperty(fc.array(values), async (items) => {
      const object = { a: items.map((item) => ({ item })) };
      expect(await objectsIn(JSON.stringify(object, null, 1))).toEqual([object]);
      expect(await objectsIn(stringify(object, { defaultStringType: 'QUOTE_DOUBLE' }))).toEqual([object]);
    }),
    { seed: 1, numRuns: 150 },
  );
});

test('any text is read or refused, and never crashes the reader', async () => {
  const pieces = [
    'a',
    ': ',
    '- ',
    '\n',
    '  ',
    '{',
    '}',
    '[',
    ']',
    ',',
    '&x ',
    '*x',
    '<<',
    '"',
    '|',
    '? ',
    '#',
    '---',
    '!!int ',
  ];
  await fc.assert(
    fc.asyncProperty(fc.array(fc.constantFrom(...pieces), { size: 'medium' }), async (parts) => {
      await read(parts.join('')).catch((error) => expect(error).toBeInstanceOf(InputError));
    }),
    { seed: 1, numRuns: 1000 },
  );
});

test("the items of the API server's own lists get their kind", async () => {
  const objects = await objectsIn('{"apiVersion":"apps/v1","kind":"DeploymentList","items":[{"spec":{}}]}');
  expect(objects).toEqual([{ apiVersion: 'apps/v1', kind: 'Deployment', spec: {} }]);
});

test('a key named __proto__ is a field like any other', async () => {
  const [object] = await objectsIn('__proto__: {kind: TicketPool}');
  expect(Object.keys(object ?? {})).toEqual(['__proto__']);
  expect(object?.kind).toBeUndefined();
});

test('a line is that of the key, of the anchor behind an alias, or of the nearest parent', async () => {
  const [manifest] = await read(
    '# top\n\nbase: &base\n  a: 1\nspec:\n\n  # why\n  <<: *base\n  b:\n    c: 2\n',
  );
  const lines = [[], ['spec', 'a'], ['spec', 'b'], ['spec', 'b', 'c'], ['spec', 'b', 'none', 'deeper']];
  expect(lines.map((path) => manifest?.lineOf(path))).toEqual([3, 4, 9, 10, 9]);
});

test("a List's items keep their lines", async () => {
  const manifests = await read(stringify(list));
  expect(manifests.map((manifest) => manifest.lineOf(['kind']))).toEqual([4, 11]);
});

test.each([
  ['indentation', (depth) => Array.from({ length: depth }, (_, n) => `${' '.repeat(n)}a:\n`).join('')],
  ['brackets', (depth) => `${'{"a":'.repeat(depth)}1${'}'.repeat(depth)}`],
  ["a List's item", (depth) => `items:\n${'- '.repeat(depth - 1)}x`],
])('200 levels of %s are read, and 201 are not', async (_, nested) => {
  expect(await read(nested(200))).toHaveLength(1);
  await expect(read(nested(201))).rejects.toThrow('nested more than 200');
});

test("a List's items are read one by one, so a problem in one comes before anything later in the List", async () => {
  const later = '['.repeat(300);
  for (const list of [`items:\n- a: .inf\n- b: ${later}`, `{"items": [\n{"a": .inf},\n{"b": ${later}`])
    await expect(read(list)).rejects.toThrow(':2: Kubernetes has no number');
});

test('a repeated key gets a warning, and a key that overrides a merge gets none', async () => {
  const warnings: string[] = [];
  await readManifests([save('a: 1\nb: {<<: {c: 1}, c: 2}\na: 3\n')], (warning) => warnings.push(warning));
  expect(warnings).toEqual([expect.stringContaining('input.yaml:3: a: is given twice')]);
});

test('a directory stands for its manifests in the order of their names, each read once', async () => {
  for (const name of ['b.yml', 'a.yaml', 'c.json', 'notes.txt', 'below/d.yaml'])
    save(`{"kind": "${name}"}`, `app/${name}`);
  const manifests = await readManifests([join(folder, 'app'), join(folder, 'app/a.yaml')]);
  expect(manifests.map(({ file }) => file)).toEqual(
    ['a.yaml', 'b.yml', 'c.json'].map((name) => join(folder, 'app', name)),
  );
});

test('a file of exactly 20 MB is read', async () => {
  expect(await objectsIn(`${'a: 1\n#'.padEnd(20_000_000, '-')}`)).toEqual([{ a: 1 }]);
});

test('many keys and many aliases are read', async () => {
  const [object] = await objectsIn(
    `x: &x 1\n${Array.from({ length: 30_000 }, (_, n) => `k${n}: *x\n`).join('')}`,
  );
  expect(Object.values(object ?? {})).toEqual(Array(30_001).fill(1));
});

describe('refuses, naming the file, the line and the fix,', () => {
  const chain = (length: number, link: (alias: string) => string) =>
    `a0: &a0 {k: v}\n${Array.from({ length }, (_, n) => `a${n + 1}: &a${n + 1} ${link(`*a${n}`)}\n`).join('')}`;
  const nine = (alias: string) => `[${Array(9).fill(alias).join(', ')}]`;

  test.each<[string, string | Buffer, RegExp]>([
    ['a file over 20 MB', '#'.repeat(20_000_001), /: is larger than the limit of 20 MB; split/],
    ['an alias bomb', chain(12, nine), /:\d+: aliases expand to more than the limit/],
    [
      'an alias bomb of merges',
      chain(40, (alias) => `{<<: ${alias}, l: ${alias}, r: ${alias}}`),
      /aliases expand/,
    ],
    [
      'an alias bomb of one long string',
      `a: &a ${'x'.repeat(1e6)}\nb: [${'*a, '.repeat(30)}]`,
      /:2: aliases expand/,
    ],
    ['an alias bomb spread over documents', `${chain(5, nine)}---\n`.repeat(30), /aliases expand/],
    ['an alias of itself', 'a: &a [*a]', /:1: the alias \*a has no complete anchor/],
    ["an alias of another document's anchor", 'a: &a 1\n---\nb: *a', /:3: the alias \*a/],
    ['deep brackets', `a: ${'['.repeat(1e6)}`, /:1: values are nested more than 200/],
    ['too many documents', '---\n'.repeat(300_000), /:200001: the file has more than 200000 documents/],
    ['deep lists', `a:\n${'- '.repeat(1e5)}x`, /:2: values are nested/],
    ['depth by aliases', chain(300, (alias) => `[${alias}]`), /:201: values are nested/],
    [
      'a legacy code page',
      Buffer.from('a: 1\nb: café\n', 'latin1'),
      /:2: .*code page; save the file as UTF-8/,
    ],
    ['a legacy code page after a # in a string', Buffer.from('a: |\n # é', 'latin1'), /:2: .*code page/],
    ['a binary file', gzipSync(clean), /: is binary/],
    ['UTF-32', Buffer.from([0xff, 0xfe, 0, 0, 0x61, 0, 0, 0]), /save it as UTF-8/],
    ['colour codes', 'a: 1\nb: \x1b[31m', /:2: holds the control character U\+001B/],
    ['a tab', 'a:\n\tb: 1', /:2: not valid YAML.*indent with spaces/],
    ['a no-break space', 'a: 1\nb:\u00a02\nc: 3', /:2: .*replace the no-break space/],
    ['a Markdown fence', '```yaml\na: 1\n```', /:1: .*remove Markdown's/],
    ['an open quote', 'a: 1\nb: "x\n', /:2: not valid YAML/],
    ['JSON that is cut short', '{\n"items": [\n{"a": 1},\n{"b":', /:4: not valid YAML or JSON/],
    ["a fault in a List's item", 'items:\n- a: 1\n- b: @x\n- c: 1', /:3: .*put the value in quotes/],
    ['a Helm template', 'a: 1\nname: {{ .Release.Name }}', /:2: .*render it first/],
    ['infinity', 'a: .inf', /:1: Kubernetes has no number .inf/],
    ['a wrong tag', 'a: !!int x', /:1: the value does not fit its tag/],
    ['a merge of no mapping', 'a:\n  <<: 1', /:2: "<<" merges mappings only/],
    ['plain text', '\nhello', /:2: this is not a Kubernetes object/],
    ['a bare list', '- kind: A', /:1: .*"kind: List"/],
    ['a List whose items are no list', 'kind: List\nitems: {a: 1}', /:2: items: must be a list/],
  ])('%s', async (_, content, message) => {
    const error = await read(content).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(message);
    expect(error.message).toContain(join(folder, 'input.yaml:'));
  });

  test('a missing file, a directory with no manifest, and a device that never ends', async () => {
    save('', 'docs/notes.txt');
    await expect(readManifests([join(folder, 'none')])).rejects.toThrow(
      /none: no such file or directory; check/,
    );
    await expect(readManifests([join(folder, 'docs')])).rejects.toThrow(/docs: is a directory with no .yaml/);
    await expect(readManifests(['/dev/zero'])).rejects.toThrow(/larger than the limit/);
  });
});
