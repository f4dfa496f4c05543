import { App, Chart, Yaml } from 'cdk8s';
import { Namespace } from 'cdk8s-plus-28';
import { DEFAULT_NAMESPACE } from './identity.js';
import { TicketPoolOperator, type TicketPoolOperatorProps } from './operator.js';

export interface InstallOptions extends TicketPoolOperatorProps {
  /** @default - true only for the default namespace, since uninstalling deletes the Namespace with all that it holds */
  readonly createNamespace?: boolean;
}

/** All that installs the operator, in the order in which to apply it. */
export function installYaml(options: InstallOptions = {}): string {
  const { namespace = DEFAULT_NAMESPACE, createNamespace = namespace === DEFAULT_NAMESPACE } = options;
  const chart = new Chart(new App(), 'ticketpool');
  if (createNamespace) new Namespace(chart, 'Namespace', { metadata: { name: namespace } });
  new TicketPoolOperator(chart, 'operator', { ...options, namespace });
  return Yaml.stringify(...(chart.toJson() as unknown[]));
}
