/** The disk that every node boots from: Debian with containerd, a kubelet, kube-proxy and the images. */
import { copyFileSync, cpSync, mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { debianWith } from '../image/debian.js';
import { ImageStore } from '../image/image-store.js';
import { buildOperatorImage } from '../image/operator-image.js';
import { run } from '../support/run.js';

const PACKAGES = [
  ...['linux-image-cloud-amd64', 'kmod', 'mount', 'busybox-static'],
  ...['containerd', 'runc', 'containernetworking-plugins'],
  ...['iproute2', 'nftables', 'iptables', 'conntrack'],
];
/** As disk/etc/containerd/config.toml names it. */
const PAUSE_IMAGE = 'docker.io/library/pause:test';
/** As the manifests name it. */
export const OPERATOR_IMAGE = /^\s+image: (\S+)$/m.exec(readFileSync('manifests/install.yaml', 'utf8'))![1];

/** Runs in new namespaces, so that its mounts and its containerd end with it. $1 is the disk's root. */
const IMPORT_IMAGES = `
mount --rbind /dev "$1/dev"
mount -t proc proc "$1/proc"
mount -t tmpfs run "$1/run"
chroot "$1" containerd --log-level=error &
for file in $(ls "$1/images"); do chroot "$1" ctr --namespace=k8s.io images import "/images/$file"; done
kill $!
wait`;

/** Unpacking an image takes minutes under emulation, so the disk's own containerd does it here. */
async function addImages(root: string, scratch: string): Promise<void> {
  const store = new ImageStore(scratch);
  const operator = `docker.io/library/${OPERATOR_IMAGE}`;
  // A Pod's sandbox only has to stay, and to end when it is told to.
  const pause = ['/busybox', 'sh', '-c', 'trap exit TERM; /busybox sleep 1000000 & wait'];
  await store.assemble(PAUSE_IMAGE, { '/busybox': join(root, 'bin/busybox') }, [
    `--entrypoint=${JSON.stringify(pause)}`,
  ]);
  await buildOperatorImage(store, operator);
  mkdirSync(join(root, 'images'));
  await store.save(PAUSE_IMAGE, join(root, 'images/pause.tar'));
  await store.save(operator, join(root, 'images/operator.tar'));
  await run(['unshare', '--mount', '--net', '--pid', '--fork', 'sh', '-ec', IMPORT_IMAGES, 'sh', root]);
  for (const folder of [join(root, 'images'), scratch]) rmSync(folder, { recursive: true });
}

/** Leaves disk.img, vmlinuz and initrd.img in `folder`. */
export async function buildDisk(folder: string, binaries: string): Promise<void> {
  const root = join(folder, 'root');
  mkdirSync(root);
  await run(['tar', '-x', '-f', await debianWith(PACKAGES), '-C', root]);
  cpSync('test/nodes/disk', root, { recursive: true });
  for (const tool of ['kubelet', 'kube-proxy'])
    copyFileSync(join(binaries, tool), join(root, 'usr/local/bin', tool));
  await addImages(root, join(folder, 'image-store'));
  for (const name of ['vmlinuz', 'initrd.img']) {
    const versioned = readdirSync(join(root, 'boot')).find((file) => file.startsWith(`${name}-`))!;
    copyFileSync(join(root, 'boot', versioned), join(folder, name));
  }
  await run(['mke2fs', '-q', '-t', 'ext4', '-d', root, join(folder, 'disk.img'), '8G']);
  rmSync(root, { recursive: true });
}
