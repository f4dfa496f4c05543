import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildOnce, cachePath } from '../support/cache.js';
import { goBuild } from '../support/go-build.js';

const TOOLS = ['etcd', 'kube-apiserver', 'kube-controller-manager', 'kubectl'] as const;
export type Binaries = Record<(typeof TOOLS)[number], string>;

const MODULE = fileURLToPath(new URL('binaries', import.meta.url));
const goMod = readFileSync(join(MODULE, 'go.mod'), 'utf8');
const version = /^(?:require)?\s+k8s\.io\/kubernetes (v\S+)/m.exec(goMod)![1];

const STAMP = `-X k8s.io/component-base/version.gitVersion=${version}`;
const CACHE = cachePath(`control-plane-${version}`, goMod);

/** Each tool on its own, since envtest's assets lack the controller manager. */
function locate(tool: string): string | undefined {
  return [process.env.KUBEBUILDER_ASSETS, CACHE]
    .flatMap((folder) => (folder ? [resolve(folder, tool)] : []))
    .find((path) => existsSync(path));
}

const missingTools = () => TOOLS.filter((tool) => !locate(tool));

export function findBinaries(): Binaries {
  const missing = missingTools().join(', ');
  if (missing)
    throw new Error(`Cannot find ${missing}. Run "npm run control-plane", or set KUBEBUILDER_ASSETS.`);
  return Object.fromEntries(TOOLS.map((tool) => [tool, locate(tool)])) as Binaries;
}

/** Builds the tools unless they are there. A build that is cut short, or runs twice at once, spoils nothing. */
export function installBinaries(): Binaries {
  if (missingTools().length === 0) return findBinaries();
  mkdirSync(dirname(CACHE), { recursive: true });
  const scratch = mkdtempSync(`${CACHE}-building-`);
  try {
    console.error(`Building Kubernetes ${version} and etcd into ${CACHE}. This takes some minutes, once.`);
    console.error(`To use a build of your own, set KUBEBUILDER_ASSETS to a folder with ${TOOLS.join(', ')}.`);
    goBuild(MODULE, scratch, ['tool'], STAMP);
    renameSync(join(scratch, 'server'), join(scratch, 'etcd'));
    mkdirSync(CACHE, { recursive: true });
    for (const tool of TOOLS) renameSync(join(scratch, tool), join(CACHE, tool));
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
  return findBinaries();
}

/**
 * Builds what only real nodes need, and resolves with its folder. The few modules that these need beyond the control
 * plane's are added to a copy of go.mod, at the versions that Kubernetes pins.
 */
export function installNodeBinaries(): Promise<string> {
  return buildOnce(cachePath(`node-binaries-${version}`, goMod), (into) => {
    console.error(`Building the kubelet, kube-proxy and kube-scheduler of Kubernetes ${version}, once.`);
    cpSync(MODULE, into, { recursive: true });
    const packages = ['kubelet', 'kube-proxy', 'kube-scheduler'].map(
      (tool) => `k8s.io/kubernetes/cmd/${tool}`,
    );
    goBuild(into, into, ['-mod=mod', ...packages], STAMP);
  });
}
