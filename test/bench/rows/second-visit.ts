/** The bundled examples in Chromium, on a link of 20 Mbit/s and 20 ms. */
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { parseAllDocuments } from 'yaml';
import { USABLE, visitTwice, type Load } from '../../apps/visit-twice.js';
import { freePort } from '../../support/free-port.js';
import { install } from '../installation.js';
import { startSlowLink } from '../load/slow-link.js';
import type { Figure } from '../report.js';
import type { Row, Stage } from '../stage.js';

const LINE = { bitsPerSecond: 20e6, roundTripMs: 20 };

/** Runs the example's container as a process, and returns the spec of its pool. */
async function startExample(stage: Stage, name: string, port: number) {
  const folder = fileURLToPath(new URL(`../../../manifests/examples/${name}`, import.meta.url));
  const objects = parseAllDocuments(readFileSync(`${folder}/${name}.yaml`, 'utf8')).map((each) =>
    each.toJS(),
  );
  const specOf = (wanted: string) => objects.find(({ kind }) => kind === wanted).spec;
  const [{ command, args = [] }] = specOf('Deployment').template.spec.containers;
  const variables = { PORT: String(port), POD_IP: '127.0.0.1', HOST: '127.0.0.1', POD_NAME: name };
  const words = [...command, ...args].map((word) => word.replace(/\$\((\w+)\)/g, (_, key) => variables[key]));
  const environment = Object.entries(variables).map(([key, value]) => `${key}=${value}`);
  await stage.start(name, 'measured', ['env', `--chdir=${folder}`, ...environment, ...words], port);
  return specOf('TicketPool');
}

async function measure(stage: Stage, name: string, usable: string): Promise<Figure[]> {
  const port = await freePort();
  const { backend, session } = await startExample(stage, name, port);
  const installation = await install(stage, { pods: 1 });
  await installation.addPoolForApp(name, port, {
    backend,
    session,
    routing: { mode: 'Cookie', basePath: '/' },
  });
  const visitOf = async (target: number) => ({
    address: `http://127.0.0.1:${await startSlowLink(stage, target, LINE)}/`,
    usable,
  });
  const direct = await visitOf(port);
  const through = { ...(await visitOf(installation.ports.gateway)), hasTicket: true };
  // An app's very first visitor also waits for its imports.
  await visitTwice({ address: `http://127.0.0.1:${port}/`, usable });
  const rounds = await stage.eachRound(async () => ({
    alone: await visitTwice(direct),
    ours: await visitTwice(through),
  }));

  const figures = (what: string, loads: Load[]): Figure[] => [
    { what: `${name}, ${what}`, values: loads.map(({ bytes }) => bytes / 1e6), unit: 'MB' },
    { what: '… usable after', values: loads.map(({ seconds }) => seconds), unit: 's' },
  ];
  return [
    ...figures(
      'first visit without the gateway',
      rounds.map(({ alone }) => alone.first),
    ),
    ...figures(
      'second visit without the gateway',
      rounds.map(({ alone }) => alone.second),
    ),
    ...figures(
      'first session',
      rounds.map(({ ours }) => ours.first),
    ),
    ...figures(
      'second session',
      rounds.map(({ ours }) => ours.second),
    ),
    {
      what: "… bytes, to the first session's",
      values: rounds.map(({ ours }) => ours.second.bytes / ours.first.bytes),
      unit: '',
      target: ['under', 0.1],
    },
  ];
}

export const secondVisit: Row = {
  about:
    'a first and a second session of three apps at 20 Mbit/s; needs Chromium and test/apps/requirements.txt',
  rounds: 3,
  async run(stage) {
    const figures: Figure[] = [];
    for (const [name, usable] of Object.entries(USABLE))
      figures.push(...(await stage.scene(() => measure(stage, name, usable))));
    return figures;
  },
};
