import { expect, test } from '@jest/globals';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Metrics } from '../../../src/admin/metrics.js';
import { Reason } from '../../../src/pool/status/condition-reasons.js';

const read = (path) => readFileSync(path, 'utf8');
const pages = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync('docs', { recursive: true, encoding: 'utf8' }).flatMap((name) =>
    name.endsWith('.md') ? [`docs/${name}`] : [],
  ),
];

test('the operations page explains every reason and every series', async () => {
  const series = [...(await new Metrics().render([], [], 0)).matchAll(/^# TYPE (\w+)/gm)].map(
    ([, name]) => name,
  );
  expect(series).toContain('k8sticket_users_total');
  const page = read('docs/reference/pods.md');
  expect([...Object.values(Reason), ...series].filter((name) => !page.includes(`\`${name}\``))).toEqual([]);
});

test.each(pages)('every link of %s leads somewhere', (page) => {
  const anchorsOf = (path) =>
    [...read(path).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replaceAll(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].filter(
    ([, file, anchor]) => {
      const target = file ? join(dirname(page), file) : page;
      return !existsSync(target) || (anchor && !anchorsOf(target).includes(anchor));
    },
  );
  expect(broken.map(([link]) => link)).toEqual([]);
});

test('every file that the architecture page names is there', () => {
  const paths = [...read('docs/internals/architecture.md').matchAll(/`([a-z]+\/[-\w/]+(?:\.ts)?)`/g)];
  expect(paths.length).toBeGreaterThan(40);
  expect(
    paths.map(([, path]) => path.replace(/^src\//, '')).filter((path) => !existsSync(join('src', path))),
  ).toEqual([]);
});
