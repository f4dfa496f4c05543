/** What the tests build once and keep: outside the checkout, so that clones share it. */
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';

/** The path holds a hash of the inputs, so that new ones bring a new build. */
export function cachePath(name: string, inputs: string): string {
  const hash = createHash('sha256').update(inputs).digest('hex').slice(0, 8);
  return join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'ticketpool', `${name}-${hash}`);
}

/**
 * Has `build` fill `folder`, unless it exists. The folder appears whole or not at all, so a build that is cut short, or
 * runs twice at once, spoils nothing.
 */
export async function buildOnce(folder: string, build: (into: string) => unknown): Promise<string> {
  if (existsSync(folder)) return folder;
  mkdirSync(dirname(folder), { recursive: true });
  const scratch = mkdtempSync(`${folder}-building-`);
  try {
    await build(scratch);
    if (!existsSync(folder)) renameSync(scratch, folder);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
  return folder;
}
