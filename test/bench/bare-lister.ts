/**
 * The floor for the own-namespace row, as a process. Asked anything, it reads a namespace's Pods in the operator's
 * pages, keeps none, and answers with their number.
 */
import { readFileSync } from 'node:fs';
import { createServer, type IncomingMessage } from 'node:http';
import { Agent, get } from 'node:https';
import { json } from 'node:stream/consumers';

export interface ListerSettings {
  readonly port: number;
  /** The address of the namespace's Pods. */
  readonly podsUrl: string;
  readonly pageSize: number;
  readonly token: string;
  readonly certificateFile: string;
}

interface Page {
  readonly metadata: { readonly continue?: string };
  readonly items: unknown[];
}

const settings: ListerSettings = JSON.parse(readFileSync(process.argv[2], 'utf8'));
const api = {
  agent: new Agent({ keepAlive: true, ca: readFileSync(settings.certificateFile) }),
  headers: { authorization: `Bearer ${settings.token}` },
};

async function countPods(): Promise<number> {
  let count = 0;
  let next = '';
  do {
    const query = new URLSearchParams({ limit: String(settings.pageSize), continue: next }).toString();
    const answer = await new Promise<IncomingMessage>((resolve) =>
      get(`${settings.podsUrl}?${query}`, api, resolve),
    );
    const page = (await json(answer)) as Page;
    count += page.items.length;
    next = page.metadata.continue ?? '';
  } while (next);
  return count;
}

createServer((_request, response) => void countPods().then((count) => response.end(String(count)))).listen(
  settings.port,
  '127.0.0.1',
);
