/** The cluster's network. It exists only in the network namespace that main.ts makes, which has no other link. */
import { run } from '../support/run.js';

/** The control plane and the test have this address, and route between the nodes. */
export const ROUTER = '10.200.0.1';
export const SERVICE_RANGE = '10.201.0.0/24';
export const ALL_PODS = '10.202.0.0/16';

export const NODES = [1, 2].map((number) => ({
  name: `node-${number}`,
  address: `10.200.0.${10 + number}`,
  mac: `52:54:00:00:00:0${number}`,
  podRange: `10.202.${number}.0/24`,
}));
export type Node = (typeof NODES)[number];

const ip = (line: string) => run(['ip', ...line.split(' ')]);

/** Throws in any network but a new one or the cluster's, so that nothing is set up in, or sent to, a real one. */
export async function assertIsolated(): Promise<void> {
  const own = ['lo', 'cluster', ...NODES.map(({ name }) => name)];
  const links: { ifname: string; flags: string[] }[] = JSON.parse(await ip('-json link show'));
  if (links.some(({ ifname, flags }) => flags.includes('UP') && !own.includes(ifname)))
    throw new Error('This is not the network namespace of the test nodes. Run "npm run test:nodes".');
}

/** A bridge, with a tap device of each node's name. */
export async function createNetwork(): Promise<void> {
  await assertIsolated();
  await ip('link set lo up');
  await ip('link add cluster up type bridge');
  await ip(`address add ${ROUTER}/24 dev cluster`);
  const noRedirects = ['all', 'cluster'].map((link) => `net.ipv4.conf.${link}.send_redirects=0`);
  await run(['sysctl', '-w', 'net.ipv4.ip_forward=1', ...noRedirects]);
  for (const { name, address, podRange } of NODES) {
    await ip(`tuntap add ${name} mode tap`);
    await ip(`link set ${name} master cluster up`);
    await ip(`route add ${podRange} via ${address}`);
  }
  await enterServicesBy(NODES[0]);
}

/** From now on the test's connections to a Service go through this node's kube-proxy. */
export async function enterServicesBy({ address }: Node): Promise<void> {
  await ip(`route replace ${SERVICE_RANGE} via ${address}`);
}
