import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { rootCertificates } from 'node:tls';
import { run } from '../support/run.js';

/**
 * Container images in one folder, worked by buildah. Nothing is pulled. Chroot isolation and the vfs driver need no
 * daemon, cgroup or special file system, so they work on a CI machine that is itself a container.
 */
export class ImageStore {
  private readonly command: readonly string[];

  constructor(private readonly folder: string) {
    if (process.getuid!() !== 0) throw new Error('Building images needs root. Run this with sudo.');
    mkdirSync(folder, { recursive: true });
    const places = ['--root', join(folder, 'images'), '--runroot', join(folder, 'run')];
    this.command = ['buildah', ...places, '--storage-driver', 'vfs'];
  }

  /** Makes an image from scratch. `contents` maps a path in it to a file, folder or tar file of this machine. */
  async assemble(name: string, contents: Record<string, string>, config: readonly string[]): Promise<void> {
    const container = await this.createContainer('scratch');
    for (const [target, source] of Object.entries(contents))
      await this.buildah('add', container, source, target);
    await this.buildah('config', ...config, container);
    await this.buildah('commit', '--rm', container, name);
  }

  /** Builds the Dockerfile in `context`. Its npm has this machine's registry, cache and trusted certificates. */
  async build(name: string, context: string): Promise<void> {
    const setting = async (key: string) => (await run(['npm', 'config', 'get', key])).trim();
    const [npmrc, cafile] = [join(this.folder, 'npmrc'), join(this.folder, 'ca.pem')];
    const extra = process.env.NODE_EXTRA_CA_CERTS;
    writeFileSync(cafile, [...rootCertificates, extra ? readFileSync(extra, 'utf8') : ''].join('\n'));
    const settings = ['cache=/cache', 'cafile=/ca.pem', 'prefer-offline=true', 'audit=false'];
    writeFileSync(npmrc, [`registry=${await setting('registry')}`, ...settings].join('\n'));
    const mounts = [`${npmrc}:/root/.npmrc:ro`, `${cafile}:/ca.pem:ro`, `${await setting('cache')}:/cache`];
    const volumes = mounts.map((mount) => `--volume=${mount}`);
    // npm opens more files at once than the 1,024 that buildah may allow by default.
    const flags = ['--isolation=chroot', '--pull-never', '--ulimit=nofile=4096:4096', ...volumes];
    await this.buildah('build', ...flags, '--tag', name, context);
  }

  /** What the image says of how to run it. */
  async configOf(name: string): Promise<{ User: string; Entrypoint: string[]; Cmd: string[] }> {
    return JSON.parse(await this.buildah('inspect', '--type=image', name)).OCIv1.config;
  }

  async createContainer(image: string): Promise<string> {
    return (await this.buildah('from', '--pull-never', image)).trim();
  }

  /** The start of a command line that runs its rest in the container, which also sees the folder `shared`. */
  commandIn(container: string, shared: string): string[] {
    return [...this.command, 'run', '--isolation=chroot', `--volume=${shared}:${shared}:ro`, container, '--'];
  }

  async save(name: string, file: string): Promise<void> {
    await this.buildah('push', name, `docker-archive:${file}:${name}`);
  }

  private buildah(...args: string[]): Promise<string> {
    return run([...this.command, ...args]);
  }
}
