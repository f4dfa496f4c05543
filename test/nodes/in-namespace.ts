/** `in-namespace.ts FOLDER COMMAND…`: boots the cluster from the disk in FOLDER, and runs the command against it. */
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { messageOf } from '../../src/log/logger.js';
import { startCluster } from './cluster.js';

const [folder, program, ...args] = process.argv.slice(2);

// The first process of a namespace gets only the signals that it handles.
for (const name of ['SIGINT', 'SIGTERM']) process.on(name, () => process.exit(1));

console.log('Booting the control plane and the nodes');
const plane = await startCluster(folder).catch((error: unknown) => {
  for (const log of readdirSync(folder).filter((file) => file.endsWith('.log')))
    console.error(`--- ${log}\n${readFileSync(join(folder, log), 'utf8').slice(-3000)}`);
  console.error(messageOf(error));
  process.exit(1);
});
const env = {
  ...process.env,
  KUBECONFIG: plane.kubeconfig,
  KUBECACHEDIR: join(folder, 'kubectl-cache'),
  PATH: `${dirname(plane.binaries.kubectl)}:${process.env.PATH}`,
  TICKETPOOL_NODES: folder,
};
process.exit(spawnSync(program, args, { env, stdio: 'inherit' }).status ?? 1);
