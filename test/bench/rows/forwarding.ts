/** The rows that compare our rates with those of other proxies. */
import { setTimeout as sleep } from 'node:timers/promises';
import { install, installPool } from '../installation.js';
import { upTo } from '../load/lanes.js';
import { download, echoMessages, getPages, type Burst } from '../load/traffic.js';
import { assertFullPods, type Ticket } from '../load/visitors.js';
import { stopwatch } from '../machine.js';
import { CHP, startBareForwarder, startChp, startNginx } from '../peers.js';
import { p99, race, rate, ratios, type Turn } from '../race.js';
import { cpuShares, quantile, type Figure } from '../report.js';
import type { Row, Stage, Started } from '../stage.js';

const ALL_PEERS = { [CHP]: startChp, nginx: startNginx };

/** Ours first. The peers get the very same requests, cookie and all. */
async function raceWithPeers(
  stage: Stage,
  unit: string,
  peers: Record<string, typeof startChp>,
  burst: (port: number, ticket: Ticket) => Promise<Burst>,
): Promise<Turn[][]> {
  const { visitors, operator, backend, ports } = await installPool(stage, { pods: 1 }, 1);
  const ticket = await visitors.seat('app');
  const proxies = [{ name: 'TicketPool', pid: operator.pid, port: ports.gateway }];
  for (const [name, start] of Object.entries(peers))
    proxies.push({ name, ...(await start(stage, ports.backend[0])) });
  const contenders = proxies.map(({ name, pid, port }) => ({
    name,
    proxy: pid,
    backend: backend.pid,
    turn: () => burst(port, ticket),
  }));
  return race(stage, unit, contenders);
}

const againstChp = (what: string, [ours, theirs]: Turn[][], least: number): Figure => ({
  what: `${what}, to ${CHP}`,
  values: ratios(ours, theirs),
  unit: '×',
  target: ['at least', least],
});

export const get: Row = {
  about: '1 KB GET, 32 connections',
  rounds: 15,
  tools: ['wrk', 'nginx'],
  async run(stage) {
    const peers = {
      ...ALL_PEERS,
      'A bare forwarder': (_: Stage, port: number) => startBareForwarder(stage, new Map([['app-0', port]])),
    };
    const [ours, chp, nginx, bare] = await raceWithPeers(stage, 'requests', peers, (port, ticket) =>
      getPages(stage.setting.plane.folder, port, [ticket], 1),
    );
    return [
      againstChp('Requests/s', [ours, chp], 3),
      { what: `p99, to ${CHP}`, values: ratios(ours, chp, p99), unit: '×', target: ['under', 1] },
      { what: `A bare forwarder's requests/s, to ${CHP}`, values: ratios(bare, chp), unit: '×' },
      { what: 'Requests/s, to nginx', values: ratios(ours, nginx), unit: '×' },
      { what: 'Requests/s', values: ours.map(rate), unit: '' },
    ];
  },
};

export const websocket: Row = {
  about: '64-byte WebSocket echo, 32 sockets',
  rounds: 31,
  tools: ['nginx'],
  async run(stage) {
    const [ours, chp, nginx] = await raceWithPeers(stage, 'echoes', ALL_PEERS, (port, ticket) =>
      echoMessages(port, ticket, 0.25),
    );
    const toNginx = ratios(ours, nginx);
    return [
      { what: 'Echoes/s, to nginx', values: toNginx, unit: '×' },
      // The load's own core limits all three, so the target is to be level with nginx, within the quartiles.
      { what: 'Its upper quartile', values: [quantile(toNginx, 0.75)], unit: '×', target: ['at least', 1] },
      { what: `Echoes/s, to ${CHP}`, values: ratios(ours, chp), unit: '×' },
      { what: 'Echoes/s', values: ours.map(rate), unit: '' },
    ];
  },
};

export const largeDownload: Row = {
  about: 'a 100 MB download',
  rounds: 15,
  async run(stage) {
    const turns = await raceWithPeers(stage, 'MB', { [CHP]: startChp }, (port, ticket) =>
      download(port, ticket, 100),
    );
    return [againstChp('Speed', turns, 1), { what: 'Speed', values: turns[0].map(rate), unit: 'MB/s' }];
  },
};

export const manyTickets: Row = {
  about: 'the same GET with 5,000 tickets on 500 Pods in 50 pools',
  rounds: 15,
  tools: ['wrk'],
  openFiles: 5000,
  async run(stage) {
    const large = await install(stage, { label: 'large', pods: 500 });
    const tickets: Ticket[] = [];
    for (const pool of upTo(50).map((index) => `app${index}`)) {
      await large.addPool(pool, 10, { ticketsPerPod: 10 });
      tickets.push(...(await large.visitors.seatMany(pool, 100)));
    }
    assertFullPods(tickets, 10);
    const small = await installPool(stage, { label: 'small', pods: 1 }, 1);

    // Its upkeep also runs during the small one's turns, where the ratio cannot show it.
    const read = stopwatch({ TicketPool: large.operator.pid });
    await sleep(2000);
    stage.note(`The 5,000 without traffic. ${cpuShares([read()])}`);

    const bare = await startBareForwarder(stage, large.podPorts);
    const largeBare = { ...large, operator: bare, ports: { gateway: bare.port } };
    const contender = (
      name: string,
      { operator, backend, ports }: { operator: Started; backend: Started; ports: { gateway: number } },
      used: Ticket[],
    ) => ({
      name,
      proxy: operator.pid,
      backend: backend.pid,
      turn: () => getPages(stage.setting.plane.folder, ports.gateway, used, 1),
    });
    const [alone, one, all, bareOne, bareAll] = await race(stage, 'requests', [
      contender('One ticket alone', small, [await small.visitors.seat('app')]),
      contender('One of the 5,000', large, tickets.slice(-1)),
      contender('All 5,000 in turn', large, tickets),
      contender('A bare forwarder, to one Pod', largeBare, tickets.slice(-1)),
      contender('A bare forwarder, to 500 in turn', largeBare, tickets),
    ]);
    const bareKept = ratios(bareAll, bareOne);
    const against = (used: string, turns: Turn[]): Figure => ({
      what: `Requests/s with ${used}, to one ticket alone`,
      values: ratios(turns, alone),
      unit: '×',
    });
    return [
      against('one of the 5,000', one),
      against('all 5,000 in turn', all),
      { what: "A bare forwarder's requests/s to 500 Pods in turn, to one Pod", values: bareKept, unit: '×' },
      {
        what: "The share of its rate that TicketPool keeps, to the bare forwarder's",
        values: ratios(all, alone).map((kept, round) => kept / bareKept[round]),
        unit: '×',
        target: ['at least', 0.85],
      },
      {
        what: "Requests/s with all 5,000 in turn, to the bare forwarder's",
        values: ratios(all, bareAll),
        unit: '×',
        target: ['at least', 0.85],
      },
    ];
  },
};
