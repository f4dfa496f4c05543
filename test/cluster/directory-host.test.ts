import { expect, test } from '@jest/globals';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { get } from 'node:http';
import { text } from 'node:stream/consumers';
import { deployment, ticketPool } from '../support/builders.js';
import { eventually } from '../support/eventually.js';
import { freePort } from '../support/free-port.js';
import { ticketpool } from '../command/ticketpool.js';

const HOST = 'apps.localhost';
const ALL_DAY = { name: '<b>Lab', tickets: 3, timeZone: 'UTC', start: '0:00', end: '0:00' };

test('--directory-host lists the pools of every host and port with their windows, and no tenant gets it', async () => {
  const [port, otherPort] = [await freePort(), await freePort()];
  const app = (namespace: string, replicas: number, spec: object) =>
    [deployment({ replicas }), ticketPool('app', { port, listing: {}, ...spec })].map((object) =>
      JSON.stringify({ ...object, metadata: { name: 'app', namespace } }),
    );
  const at = (domain: string) => ({ routing: { domain, basePath: '/' } });
  const objects = [
    ...app('biology', 1, { ...at('biology.localhost'), ticketsPerPod: 2, schedule: [ALL_DAY] }),
    ...app('maths', 0, { ...at('maths.localhost'), port: otherPort }),
    ...app('secret', 0, { ...at('secret.localhost'), listing: undefined }),
    ...app('usurper', 0, { routing: { domain: HOST, basePath: '/taken/' } }),
    ...app('any-host', 0, { routing: { basePath: '/' } }),
  ];
  const args = ['dist/src/cli/main.js', 'local', '-', '--admin-port', '0', '--directory-host', HOST];
  const child = spawn(process.execPath, args);
  child.stdin.end(objects.join('\n---\n'));
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (data) => (output += data));
  const page = async (path: string, language = 'en') => {
    const headers = { host: `${HOST}:${port}`, 'accept-language': language };
    return text((await once(get({ host: '127.0.0.1', port, path, headers }), 'response'))[0]);
  };
  try {
    await eventually(async () => expect(await page('/')).toContain('2 of 3 slots ready'), 45_000);
    const html = await page('/');
    expect([...html.matchAll(/<a href="([^"]*)"/g)].map(([, href]) => href).sort()).toEqual([
      `http://biology.localhost:${port}/`,
      `http://maths.localhost:${otherPort}/`,
    ]);
    expect(html).toMatch(/Now: .*&#60;b&#62;Lab.*\(UTC\)/);
    expect(await page('/', 'de')).toContain('2 von 3 Plätzen bereit');
    expect(output).toMatch(/The directory is at http:\/\/apps.localhost:\d+\/\n/);
    await eventually(() => expect(output).toContain(`The host ${HOST} is kept for the directory`));
    expect(output).not.toContain('/taken/');
  } finally {
    child.kill('SIGINT');
    await once(child, 'close');
  }
}, 60_000);

test('--directory-host refuses what is not a host name', async () => {
  const { code, stderr } = await ticketpool(['local', '-', '--directory-host', 'apps.example.org:443'], '');
  expect([code, stderr]).toEqual([1, expect.stringContaining('Give a host name')]);
});
