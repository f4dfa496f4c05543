/** Boots a control plane, a scheduler and the nodes. */
import { join } from 'node:path';
import { installNodeBinaries } from '../control-plane/binaries.js';
import { startControlPlane, type ControlPlane } from '../control-plane/control-plane.js';
import { runTethered } from '../control-plane/tether.js';
import { eventually } from '../support/eventually.js';
import { ALL_PODS, createNetwork, NODES, ROUTER, SERVICE_RANGE, type Node } from './network.js';

const BOOT_MS = 900_000;

function qemuCommand(node: Node, plane: ControlPlane, folder: string): string[] {
  const kernelOptions = [
    'root=/dev/vda rw init=/usr/local/sbin/start-node console=ttyS0 quiet net.ifnames=0 mitigations=off',
    `NODE_NAME=${node.name} ADDRESS=${node.address} POD_RANGE=${node.podRange}`,
    `ROUTER=${ROUTER} ALL_PODS=${ALL_PODS} API_URL=${plane.url} TOKEN=${plane.adminToken}`,
  ];
  const options = {
    // Software emulation works everywhere. Under nested virtualization, a guest with KVM can hang.
    accel: 'tcg',
    machine: 'q35',
    cpu: 'max',
    m: '4G',
    display: 'none',
    serial: `file:${join(folder, `${node.name}.console.log`)}`,
    pidfile: join(folder, `${node.name}.pid`),
    kernel: join(folder, 'vmlinuz'),
    initrd: join(folder, 'initrd.img'),
    append: kernelOptions.join(' '),
    drive: `file=${join(folder, 'disk.img')},format=raw,if=virtio,snapshot=on`,
    nic: `tap,ifname=${node.name},mac=${node.mac},model=virtio-net-pci,script=no,downscript=no`,
  };
  return ['qemu-system-x86_64', ...Object.entries(options).flatMap(([name, value]) => [`-${name}`, value])];
}

/** `folder` holds the disk, and gets the logs and each node's process id. Resolves once every node is ready. */
export async function startCluster(folder: string): Promise<ControlPlane> {
  await createNetwork();
  const nodeNetwork = { address: ROUTER, serviceRange: SERVICE_RANGE, tolerationSeconds: 20 };
  const plane = await startControlPlane({ crd: false, nodeNetwork });
  const scheduler = join(await installNodeBinaries(), 'kube-scheduler');
  runTethered(
    [scheduler, `--kubeconfig=${plane.kubeconfig}`, '--secure-port=0', '--leader-elect=false'],
    join(folder, 'kube-scheduler.log'),
  );
  for (const node of NODES) runTethered(qemuCommand(node, plane, folder), join(folder, `${node.name}.log`));
  const nodes = NODES.map(({ name }) => `node/${name}`);
  await eventually(() => plane.kubectl(['get', ...nodes]), BOOT_MS, 3000);
  await eventually(() => plane.kubectl(['wait', '--for=condition=Ready', ...nodes]), BOOT_MS);
  return plane;
}
