/**
 * `npm run test:nodes`: builds the nodes' disk, and runs in-namespace.ts where it can reach nothing but the cluster.
 * Arguments replace the tests, so `npm run test:nodes -- bash` gives a shell with a running cluster and kubectl.
 */
import { spawnSync } from 'node:child_process';
import { messageOf } from '../../src/log/logger.js';
import { installBinaries, installNodeBinaries } from '../control-plane/binaries.js';
import { tetheredFolder } from '../control-plane/tether.js';
import { run } from '../support/run.js';
import { buildDisk } from './build-disk.js';

const TESTS = ['npm', 'run', 'jest', '--', '--selectProjects', 'nodes', '--verbose'];

async function main(folder: string, command: readonly string[]): Promise<number> {
  if (process.platform !== 'linux' || process.arch !== 'x64' || process.getuid!() !== 0)
    throw new Error('The test nodes need root, on Linux for x86-64.');
  // Before the long builds, and so that the error names the tool.
  for (const tool of ['qemu-system-x86_64', 'buildah', 'mmdebstrap']) await run([tool, '--version']);
  installBinaries();
  const binaries = await installNodeBinaries();
  console.log('Building the image and the disk');
  await buildDisk(folder, binaries);
  // When the first process of a process namespace ends, the kernel ends all the others.
  const namespaces = ['--net', '--pid', '--mount-proc', '--kill-child'];
  const inside = [process.execPath, '--import=tsx', 'test/nodes/in-namespace.ts', folder, ...command];
  // Temporary folders go below ours, since nothing in the namespace lives long enough to remove them.
  const env = { ...process.env, TMPDIR: folder };
  return spawnSync('unshare', [...namespaces, ...inside], { env, stdio: 'inherit' }).status ?? 1;
}

const folder = tetheredFolder('ticketpool-nodes-');
try {
  process.exitCode = await main(folder.path, process.argv.length > 2 ? process.argv.slice(2) : TESTS);
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 1;
} finally {
  await folder.remove();
}
