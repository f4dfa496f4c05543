import { execFileSync } from 'node:child_process';

/** Runs `go build` in a module's folder. `args` end with the packages, or with "tool" for all of the module's tools. */
export function goBuild(module: string, into: string, args: readonly string[], ldflags = ''): void {
  try {
    execFileSync('go', ['build', '-trimpath', '-ldflags', `-s -w ${ldflags}`, '-o', `${into}/`, ...args], {
      cwd: module,
      // The compiler spends much of its time collecting garbage.
      env: { GOGC: '300', ...process.env, CGO_ENABLED: '0' },
      stdio: 'inherit',
    });
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== 'ENOENT') throw cause;
    throw new Error(`Building the tools in ${module} needs "go" on the PATH. Install Go.`, { cause });
  }
}
