import { execFile, type ExecFileOptions } from 'node:child_process';

/** Resolves with a program's standard output. Rejects with all that it printed, or says that it is missing. */
export function run([program, ...args]: readonly string[], options: ExecFileOptions = {}): Promise<string> {
  return new Promise((resolve, reject) => {
    const settings = { maxBuffer: 2 ** 26, timeout: 1_200_000, ...options, encoding: 'utf8' } as const;
    execFile(program, args, settings, (error, stdout) => {
      if (!error) resolve(stdout);
      else if (error.code === 'ENOENT') reject(new Error(`This needs "${program}" on the PATH. Install it.`));
      else reject(new Error(`${error.message}\n${stdout}`));
    });
  });
}
