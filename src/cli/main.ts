#!/usr/bin/env node
import { Command } from 'commander';
import { RELEASE } from '../api/release.generated.js';
import { InputError } from '../files/input-error.js';
import { printable } from '../log/printable.js';
import { silenceDeprecation } from '../log/silence-deprecation.js';
import { Failure } from './failure.js';

/** Each is a file beside this one that exports `command`. */
const COMMANDS = [
  'run',
  'create',
  'local',
  'validate',
  'schedule',
  'migrate',
  'manifests',
  'tickets',
  'revoke',
  'maintenance',
  'sidecar',
  'check',
  'history',
];

const program = new Command('ticketpool')
  .description(
    'Gives each visitor of a stateful web app an exclusive slot on a Pod, or a place in a fair queue.',
  )
  .version(RELEASE);

// Only the command that was asked for is loaded, so that the operator never carries cdk8s.
const asked = COMMANDS.filter((name) => name === process.argv[2]);
for (const name of asked.length > 0 ? asked : COMMANDS) {
  const { command } = (await import(`./${name}.js`)) as { command: Command };
  program.addCommand(command);
}

// http-proxy calls util._extend. Node.js 22 and later warn of that, and the warning would land among the JSON logs.
silenceDeprecation('DEP0060');

// A reader that leaves early, as `head` does, is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof Failure || error instanceof InputError)) throw error;
  console.error(error instanceof Failure ? error.message : printable(error.message));
  process.exitCode = 1;
}
