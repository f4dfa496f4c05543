import { spawnSync } from 'node:child_process';
import { expect, test } from '@jest/globals';

const BUILT = new URL('../../../dist/src/log/silence-deprecation.js', import.meta.url);

test('the one deprecation is not printed, and other warnings are', () => {
  const script = `
    import { silenceDeprecation } from '${BUILT.href}';
    silenceDeprecation('DEP0060');
    process.emitWarning('silenced', 'DeprecationWarning', 'DEP0060');
    process.emitWarning('another deprecation', 'DeprecationWarning', 'DEP0005');
    process.emitWarning('a plain warning');`;
  const { stderr } = spawnSync(process.execPath, ['--input-type=module', '-e', script], { encoding: 'utf8' });
  expect(stderr.match(/Warning: .*/g)).toEqual(['Warning: another deprecation', 'Warning: a plain warning']);
});
