import { readdir, readFile, readlink } from 'node:fs/promises';

/** The state of a listening socket in /proc/net/tcp. */
const LISTEN = '0A';

/** A process may end while it is looked at, and only Linux has these files. Either way there is nothing to find. */
const nothing = (): never[] => [];

async function socketsOf(pid: number): Promise<string[]> {
  const files = await readdir(`/proc/${pid}/fd`).catch(nothing);
  const targets = await Promise.all(files.map((file) => readlink(`/proc/${pid}/fd/${file}`).catch(nothing)));
  return targets.flat();
}

/** The TCP ports on which these processes listen. */
export async function listeningPorts(pids: readonly number[]): Promise<number[]> {
  const sockets = new Set((await Promise.all(pids.map(socketsOf))).flat());
  const tables = await Promise.all(
    ['tcp', 'tcp6'].map((name) => readFile(`/proc/net/${name}`, 'utf8').catch(nothing)),
  );
  const rows = tables.flat().flatMap((table) => table.split('\n').map((row) => row.trim().split(/\s+/)));
  const ports = rows
    .filter((row) => row[3] === LISTEN && sockets.has(`socket:[${row[9]}]`))
    .map(([, address = '']) => Number.parseInt(address.slice(address.indexOf(':') + 1), 16));
  return [...new Set(ports)].sort((a, b) => a - b);
}
