import { Command } from 'commander';
import { checkPool, isTicketPool } from '../files/check-pool.js';
import { InputError } from '../files/input-error.js';
import { readManifests, type Manifest } from '../files/read-manifests.js';
import { Failure } from './failure.js';
import { counted, printError, printWarning } from './messages.js';
import { poolWarnings } from './pool-warnings.js';

async function validate(paths: string[]): Promise<void> {
  const manifests: Manifest[] = [];
  let pools = 0;
  let problems = 0;
  const report = (problem: string): void => {
    problems++;
    printError(problem);
  };
  // Each path is read by itself, so that the others are still checked when one cannot be read.
  for (const path of new Set(paths)) {
    try {
      for (const manifest of await readManifests([path], printWarning)) {
        manifests.push(manifest);
        if (!isTicketPool(manifest)) continue;
        pools++;
        checkPool(manifest).forEach(report);
      }
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      report(error.message);
    }
  }
  poolWarnings(manifests, Date.now()).forEach(printWarning);
  if (problems > 0) throw new Failure(`Found ${counted(problems, 'problem')}.`);
  if (pools === 0)
    throw new Failure('Found no TicketPool to check. Name a file with "kind: TicketPool" in it.');
  console.log(`${counted(pools, 'TicketPool')} ${pools === 1 ? 'is' : 'are'} valid.`);
}

export const command = new Command('validate')
  .description('Check TicketPools as the API server would, with no cluster, and warn of likely mistakes.')
  .argument('<file...>', 'YAML or JSON files, directories of them, or - for standard input')
  .action(validate);
