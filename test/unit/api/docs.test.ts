import { expect, test } from '@jest/globals';
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { Metrics } from '../../../src/admin/metrics.js';
import { Reason } from '../../../src/pool/status/condition-reasons.js';
import { END_REASONS } from '../../../src/pool/tickets/end-reasons.js';
import { tetheredFolder } from '../../control-plane/tether.js';
import { deadLinks, pagesIn } from '../../package/dead-links.js';

const read = (path) => readFileSync(path, 'utf8');
const missingFrom = (page, names) => names.filter((name) => !read(page).includes(`\`${name}\``));
const pages = pagesIn('.');

test('the reference explains every reason and every series', async () => {
  const series = [...(await new Metrics().render([], [], 0)).matchAll(/^# TYPE (\w+)/gm)].map(
    ([, name]) => name,
  );
  expect(series).toContain('k8sticket_users_total');
  expect(missingFrom('docs/reference/metrics.md', series)).toEqual([]);
  expect(missingFrom('docs/reference/reasons.md', [...Object.values(Reason), ...END_REASONS])).toEqual([]);
});

test.each(pages)('every link of %s leads somewhere', (page) => {
  expect(deadLinks(page)).toEqual([]);
});

test('a link is dead if its file or heading is missing, and a comment in a code block is no heading', async () => {
  const folder = tetheredFolder('ticketpool-links-');
  const page = join(folder.path, 'page.md');
  writeFileSync(
    page,
    '# A `title`\n```sh\n# comment\n```\n[1](page.md#a-title) [2](gone.md) [3](#comment)\n',
  );
  const found = deadLinks(page);
  await folder.remove();
  expect(found).toEqual([`${page}: gone.md`, `${page}: #comment`]);
});

test('the index links to every page', () => {
  const others = pages.filter((page) => /^docs\/.+\//.test(page));
  expect(others.length).toBeGreaterThan(20);
  expect(others.filter((page) => !read('docs/README.md').includes(`](${relative('docs', page)})`))).toEqual(
    [],
  );
});

test('every page that the code and the manifests name is there', () => {
  const { stdout } = spawnSync('grep', ['-rhoE', 'docs/[-a-z0-9/]+[.]md', 'src', 'cdk8s', 'manifests'], {
    encoding: 'utf8',
  });
  const named = stdout.trim().split('\n');
  expect(named).toContain('docs/reference/entrances.md');
  expect(named.filter((page) => !existsSync(page))).toEqual([]);
});

test("the architecture page's table has every folder of src", () => {
  const page = read('docs/internals/architecture.md');
  expect(readdirSync('src').filter((folder) => !page.includes(`\`src/${folder}`))).toEqual([]);
});

test('every file that the architecture page names is there', () => {
  const paths = [...read('docs/internals/architecture.md').matchAll(/`([a-z]+\/[-\w/]+(?:\.ts)?)`/g)];
  expect(paths.length).toBeGreaterThan(40);
  expect(
    paths.map(([, path]) => path.replace(/^src\//, '')).filter((path) => !existsSync(join('src', path))),
  ).toEqual([]);
});
