import { readFileSync } from 'node:fs';
import { expect, test } from '@jest/globals';
import { parse } from 'yaml';
import { INGRESS_ANNOTATIONS } from '../../../cdk8s/ingress-annotations.js';
import { command } from '../../../src/cli/manifests.js';
import { codeBlock } from '../../package/code-block.js';

const read = (path) => readFileSync(path, 'utf8');

test('the README, the install guide and the tutorial start from one command, which is safe for tenants', () => {
  const [readme, install, tutorial] = ['README.md', 'docs/guides/install.md', 'docs/guides/tutorial.md'].map(
    (page) => /ticketpool manifests (--[^|\\\n]*)/.exec(read(page))![1],
  );
  expect(install).toContain('--host-ownership strict');
  expect([readme, tutorial]).toEqual([install, install]);
});

test('the installation page names every flag of `manifests`, and every value of the chart', () => {
  const values = Object.keys(parse(read('manifests/chart/values.yaml')));
  const names = [...command.options.map(({ long }) => long), ...values];
  const page = read('docs/reference/installation.md');
  expect(names.filter((name) => !new RegExp(`\`${name}[\`.]`).test(page))).toEqual([]);
});

test.each(Object.entries(INGRESS_ANNOTATIONS))(
  'the entrances page shows what TicketedApp sets for %s',
  (name, annotations) => {
    expect(read('docs/reference/entrances.md')).toContain(`| \`${name}\``);
    for (const key of Object.keys(annotations))
      expect(parse(codeBlock('docs/reference/entrances.md', key))).toEqual(annotations);
  },
);
