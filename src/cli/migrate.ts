import { Command } from 'commander';
import { readManifests } from '../files/read-manifests.js';
import { K8STICKET } from '../migrate/annotations.js';
import { formatPools, migrate } from '../migrate/migrate.js';
import { Failure } from './failure.js';
import { counted, printError, printWarning } from './messages.js';

async function printPools(paths: string[]): Promise<void> {
  const manifests = await readManifests(paths, printWarning);
  const { pools, warnings, refusals } = migrate(manifests);
  for (const warning of warnings) printWarning(warning);
  for (const refusal of refusals) printError(refusal);
  process.stdout.write(formatPools(pools));
  if (refusals.length > 0) throw new Failure(`${counted(refusals.length, 'Deployment')} got no TicketPool.`);
  if (pools.length === 0)
    printWarning(`no Deployment has the label ${K8STICKET}, so there is nothing to migrate`);
}

export const command = new Command('migrate')
  .description("Print a TicketPool for each of k8sTicket's Deployments. It changes nothing.")
  .argument('<file...>', 'YAML or JSON files, directories of them, or - for standard input')
  .addHelpText(
    'after',
    '\nExample:\n  kubectl get deploy -o yaml | ticketpool migrate - | kubectl apply -f -',
  )
  .action(printPools);
