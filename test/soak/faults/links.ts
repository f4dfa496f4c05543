/** Faults of the network between visitors and the gateway. Every resumable socket must come through them. */
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { within } from '../../../src/async/within.js';
import { eventually } from '../../support/eventually.js';
import type { ResumableClient } from '../../support/resumable-client.js';
import { IDLE_MS, PATIENCE_MS, type Stage } from '../stage.js';
import type { Fault } from './fault.js';

/** Cuts the link of every resumable socket, and waits until each has been resumed or its session is over. */
async function cutLinks(
  stage: Stage,
  offlineMs: number,
  cut: (socket: ResumableClient) => void,
): Promise<string> {
  const { resumableSockets, tally } = stage;
  await eventually(() => assert.ok(resumableSockets.size > 0, 'No socket is resumable'), PATIENCE_MS);
  stage.offlineUntil = Date.now() + offlineMs;
  const settled = [...resumableSockets].map((socket) => {
    cut(socket);
    return Promise.race([once(socket, 'resumed'), once(socket, 'close')]);
  });
  tally.linksCut += settled.length;
  assert.ok(await within(2 * PATIENCE_MS, Promise.all(settled)), 'A socket was neither resumed nor closed');
  return `${settled.length} links`;
}

export const LINK_FAULTS: Fault[] = [
  {
    name: 'links-reset',
    seconds: 3,
    strike: (stage) => cutLinks(stage, 0, ({ link }) => link.terminate()),
  },
  {
    name: 'links-down',
    seconds: 15,
    strike: (stage) => cutLinks(stage, IDLE_MS + 2000, ({ link }) => link.terminate()),
  },
  {
    name: 'links-silent',
    seconds: 15,
    strike: (stage) =>
      cutLinks(stage, 0, ({ link }) => {
        // Nothing is read any more, and what is written stays in the buffer.
        link.pause();
        link['_socket']?.cork();
      }),
  },
];
