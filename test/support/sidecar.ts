import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import type { WebSocket } from 'ws';
import { Annotation } from '../../src/api/names.js';
import type { Pod } from '../../src/api/objects.js';
import { ResumableClient } from './resumable-client.js';
import { echo, type Visitor } from './visitor.js';

/** For a pool whose Deployment has `replicas: 0`. */
export const WITH_SIDECAR = {
  spareTickets: 1,
  maxScaledPods: 1,
  session: { reconnectSeconds: 300, sidecar: true },
};

/** Opens a socket as the session script does. Each of its links goes where `visitor.via` then says. */
export async function openResumable(visitor: Visitor) {
  const socket = new ResumableClient(visitor.url!, 'ws', (url, protocols) => visitor.open(url, protocols));
  const [[hello]] = await Promise.all([once(socket.link, 'message'), once(socket, 'open')]);
  const says = (text: string) => echo(socket as unknown as WebSocket, text);
  return { socket, says, id: JSON.parse(String(hello)).id as string };
}

/** Among the children of this process, which runs the Pods. */
export function sidecarPid({ metadata }: Pod): number {
  const flag = `\0--port=${metadata.annotations![Annotation.sidecarPort]}\0`;
  const children = readdirSync('/proc/self/task').flatMap(
    (task) => readFileSync(`/proc/self/task/${task}/children`, 'utf8').match(/\d+/g) ?? [],
  );
  const pid = children.find((child) => readFileSync(`/proc/${child}/cmdline`, 'utf8').includes(flag));
  assert.ok(pid, `Pod ${metadata.name} runs no sidecar`);
  return Number(pid);
}
