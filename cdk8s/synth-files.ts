import { readdirSync, readFileSync } from 'node:fs';
import { Yaml } from 'cdk8s';
import { parse } from 'yaml';
import { customResourceDefinition } from '../src/api/crd.js';
import { HOME_PERMISSIONS, POOL_PERMISSIONS, type Permission } from '../src/api/permissions.js';
import { RELEASE } from '../src/api/release.generated.js';
import { STOCK_ROLES } from './access.js';
import { DEFAULT_IMAGE } from './identity.js';
import { installYaml } from './install.js';

const HEADER = '# Generated from cdk8s/ by `npm run synth`. Do not edit.\n';
const ALERTS = 'manifests/monitoring/alerts.yaml';

function rulesOf(permissions: readonly Permission[]): object[] {
  return permissions.map(({ group, resource, verbs, resourceName }) => ({
    apiGroups: [group],
    resources: [resource],
    ...(resourceName && { resourceNames: [resourceName] }),
    verbs,
  }));
}

/** The chart's templates read these files, so that its CRD, RBAC rules and alerts cannot differ from the constructs'. */
function chartFiles(alerts: unknown): [string, string][] {
  const permissions = {
    pools: rulesOf(POOL_PERMISSIONS),
    home: rulesOf(HOME_PERMISSIONS),
    stockRoles: Object.fromEntries(
      Object.entries(STOCK_ROLES).map(([role, added]) => [role, rulesOf([added])]),
    ),
  };
  return Object.entries({ crd: customResourceDefinition(), permissions, alerts }).map(([name, content]) => [
    `manifests/chart/generated/${name}.yaml`,
    HEADER + Yaml.stringify(content),
  ]);
}

/** The chart's and the manual's files that name the version, with today's put in. */
function versionedFiles(): [string, string][] {
  const version = /(?<=ticketpool[:-]|^version: |^appVersion: )\d+\.\d+\.\d+/gm;
  const pages = readdirSync('docs', { recursive: true, encoding: 'utf8' }).filter((path) =>
    path.endsWith('.md'),
  );
  return ['manifests/chart/Chart.yaml', 'README.md', ...pages.map((page) => `docs/${page}`)]
    .map((path): [string, string] => [path, readFileSync(path, 'utf8')])
    .filter(([, text]) => text.match(version))
    .map(([path, text]) => [path, text.replaceAll(version, RELEASE)]);
}

/** Every file that `npm run synth` writes, by its path from the project's root. */
export function synthesizedFiles(): Map<string, string> {
  const kustomization = Yaml.stringify({
    apiVersion: 'kustomize.config.k8s.io/v1beta1',
    kind: 'Kustomization',
    resources: ['install.yaml'],
  });
  const imageNote = `# The image ${DEFAULT_IMAGE} is in no registry. docs/guides/install.md says how to build it and name your own.\n`;
  const alerts: unknown = parse(readFileSync(ALERTS, 'utf8'));
  // The constructs get the alerts as code, since they also run from the image, which holds no manifests.
  const alertsModule = `// Generated from ${ALERTS} by \`npm run synth\`. Do not edit.
export const ALERT_RULES: object = ${JSON.stringify(alerts, undefined, 2)};\n`;
  return new Map([
    ['manifests/install.yaml', HEADER + imageNote + installYaml()],
    ['manifests/kustomization.yaml', HEADER + kustomization],
    ...chartFiles(alerts),
    ...versionedFiles(),
    ['cdk8s/alert-rules.generated.ts', alertsModule],
  ]);
}
