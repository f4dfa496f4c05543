import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';

/** Runs the built command to its end. It sees no kubeconfig but the one in `args`. */
export async function ticketpool(args: readonly string[], input: string | Buffer | Readable = '') {
  const child = spawn(process.execPath, ['dist/src/cli/main.js', ...args], { env: { KUBECONFIG: '/none' } });
  // The command may stop reading before the input ends.
  (input instanceof Readable ? input : Readable.from([input])).pipe(child.stdin).on('error', () => undefined);
  const [stdout, stderr, [code]] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, 'exit'),
  ]);
  return { code, stdout, stderr };
}
