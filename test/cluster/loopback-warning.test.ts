import { spawnSync } from 'node:child_process';
import { expect, test } from '@jest/globals';

test('a replica in a cluster that is told to use loopback warns that no other can reach it', () => {
  const args = ['dist/src/cli/main.js', 'run', '--host', '127.0.0.1', '--kubeconfig', 'no-such-file'];
  const { stdout } = spawnSync(process.execPath, args, {
    env: { KUBERNETES_SERVICE_HOST: '127.0.0.1' },
    encoding: 'utf8',
  });
  expect(stdout).toMatch(/"warn".*127\.0\.0\.1.*No other Pod can reach.*POD_IP/);
});
