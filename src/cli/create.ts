import { Command, InvalidArgumentError, Option } from 'commander';
import * as rules from '../../cdk8s/check-props.js';
import { checkSpec, describeProblem } from '../api/check-spec.js';
import { appObjects } from '../create/app-objects.js';
import { formatObjects } from '../create/format-objects.js';
import { DEFAULT_NAMESPACE } from '../create/operator-pods.js';
import {
  NO_PRESET,
  PRESET_PORT,
  PRESETS,
  routingAt,
  withChanges,
  type PoolSettings,
  type Preset,
  type PresetName,
} from '../create/presets.js';
import { parseSetting, withSetting, type Setting } from '../create/set-field.js';
import { messageOf } from '../log/logger.js';
import { Failure } from './failure.js';
import { wholeNumberFrom } from './whole-number.js';

/** The headers in which oauth2-proxy names the user to its upstream. */
const SIGN_IN = { header: 'X-Forwarded-Email', groupsHeader: 'X-Forwarded-Groups' };

interface Flags {
  readonly preset?: PresetName;
  readonly port?: number;
  readonly image?: string;
  readonly host?: string;
  readonly namespace?: string;
  readonly operatorNamespace?: string;
  readonly maxPods?: number;
  readonly ticketsPerPod?: number;
  readonly signIn?: true;
  readonly allowGroup?: string[];
  readonly list?: true;
  readonly set?: Setting[];
}

function poolOf(name: string, preset: Preset, flags: Flags): PoolSettings {
  const { host, allowGroup: allowGroups, set = [] } = flags;
  const fromFlags = withChanges(preset.pool, {
    maxScaledPods: flags.maxPods,
    ticketsPerPod: flags.ticketsPerPod,
    routing: host === undefined ? undefined : routingAt(host, preset.pool.routing),
    identity: flags.signIn || allowGroups ? { ...SIGN_IN, allowGroups } : undefined,
    listing: flags.list && {},
  });
  // Through JSON, since that drops the fields that are unset.
  const pool = JSON.parse(JSON.stringify(set.reduce(withSetting, fromFlags))) as PoolSettings;
  const check = checkSpec({ deploymentRef: { name }, ...pool });
  if (check.valid) return pool;
  const problems = check.problems.map((problem) => describeProblem(problem));
  throw new Failure(['These flags give a pool that is not valid:', ...problems]);
}

export function appYaml(name: string, command: readonly string[], flags: Flags): string {
  if (flags.preset === undefined && flags.port === undefined) {
    const presets = Object.keys(PRESETS).join('|');
    throw new Failure(`Say how the app runs: --preset ${presets}, or --port PORT -- COMMAND…`);
  }
  const preset: Preset = flags.preset ? PRESETS[flags.preset] : NO_PRESET;
  const { namespace, operatorNamespace } = flags;
  const objects = appObjects({
    ...preset,
    ...(command.length > 0 && { command }),
    name,
    namespace,
    image: flags.image ?? `registry.example.org/${name}:1`,
    port: flags.port ?? PRESET_PORT,
    pool: poolOf(name, preset, flags),
    operatorNamespaces: operatorNamespace ? [operatorNamespace] : [DEFAULT_NAMESPACE, undefined],
  });
  const note = flags.image ? '' : '# The image is a placeholder. Name your own before you apply this.\n';
  return note + formatObjects(objects);
}

function create(name: string, command: string[], flags: Flags): void {
  if (command.length > 0 && !process.argv.includes('--'))
    throw new Failure(`Give one name. If "${command.join(' ')}" is the app's command, put -- before it.`);
  process.stdout.write(appYaml(name, command, flags));
}

function following({ holds, wanted }: rules.Rule): (text: string) => string {
  return (text) => {
    if (!holds(text)) throw new InvalidArgumentError(`It must be ${wanted}.`);
    return text;
  };
}

function addSetting(text: string, earlier: Setting[] = []): Setting[] {
  try {
    return [...earlier, parseSetting(text)];
  } catch (error) {
    throw new InvalidArgumentError(messageOf(error));
  }
}

const dnsLabel = following(rules.DNS_LABEL);

export const command = new Command('create')
  .description("Print an app's Deployment, its TicketPool and a NetworkPolicy. It changes nothing.")
  .argument('<name>', 'names all three', dnsLabel)
  .argument('[command...]', "after --, what starts the app (default: the preset's, else the image's)")
  .addOption(new Option('--preset <name>', "the app's framework").choices(Object.keys(PRESETS)))
  .option(
    '--port <port>',
    `where the app listens; it gets this as PORT (with a preset: ${PRESET_PORT})`,
    wholeNumberFrom(1, 65535),
  )
  .option('--image <image>', "the app's image; `ticketpool local` needs none", following(rules.IMAGE))
  .option('--host <host>', "the app's own host name, where it is served at /", following(rules.HOST))
  .option('-n, --namespace <name>', "the app's namespace (default: none, so kubectl decides)", dnsLabel)
  .option(
    '--max-pods <count>',
    `the most Pods (default: ${NO_PRESET.pool.maxScaledPods})`,
    wholeNumberFrom(1, 100_000),
  )
  .option('--tickets-per-pod <count>', 'how many visitors share a Pod (default: 1)', wholeNumberFrom(1, 1000))
  .option('--sign-in', `one session for each user, whom your sign-in names in ${SIGN_IN.header}`)
  .option(
    '--allow-group <name>',
    `the same, for members of this group in ${SIGN_IN.groupsHeader}; can be repeated`,
    (group, earlier: string[] = []) => [...earlier, group],
  )
  .option('--list', 'show the app in the directory')
  .option(
    '--set <field=value>',
    "any field of the pool's spec; no value removes it; can be repeated",
    addSetting,
  )
  .option(
    '--operator-namespace <name>',
    `where the operator runs, for the NetworkPolicy (default: ${DEFAULT_NAMESPACE}, or beside the app)`,
    dnsLabel,
  )
  .addHelpText(
    'after',
    `
Examples:
  ticketpool create my-app --preset shiny | ticketpool local -
  ticketpool create my-app --port 8000 -- python3 -m http.server '$(PORT)' --bind '$(POD_IP)' | ticketpool local -
  ticketpool create my-app --preset shiny --image registry.example.org/my-app:1 --host my-app.example.org | kubectl apply -f -`,
  )
  .action(create);
