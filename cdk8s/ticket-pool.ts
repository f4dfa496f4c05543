import { ApiObject, Chart, type ApiObjectMetadata } from 'cdk8s';
import { Construct } from 'constructs';
import { checkSpec, describeProblem } from '../src/api/check-spec.js';
import { API_VERSION, KIND } from '../src/api/names.js';
import type { PoolSettings } from '../src/create/presets.js';
import { addressOf } from '../src/pool/routing/address-of.js';
import type { Address } from '../src/pool/routing/address.js';
import { unmeetableWindows } from '../src/pool/schedule/unmeetable-windows.js';
import { check, DNS_LABEL, OBJECT_NAME, optional, PropError, warn } from './check-props.js';
import { joinGateway, type InstalledOperator } from './gateway.js';
import type { TicketPoolOperator } from './operator.js';

/** A Deployment of any version of cdk8s-plus, or a KubeDeployment. */
export interface NamedDeployment {
  readonly name: string;
  readonly replicas?: number;
  readonly metadata?: { readonly namespace?: string };
}

export interface TicketPoolProps extends PoolSettings {
  /** The Deployment whose Pods serve visitors, or its name. */
  readonly deployment: NamedDeployment | string;
  /** @default - the Deployment's name and namespace */
  readonly metadata?: ApiObjectMetadata;
  /**
   * The operator that serves the pool. With it, synth checks that the pool can be reached.
   * @default - nothing is checked
   */
  readonly operator?: TicketPoolOperator | InstalledOperator;
}

/** A TicketPool resource, checked as the API server would check it. */
export class TicketPool extends Construct {
  readonly name: string;
  readonly namespace: string | undefined;
  /** Where the gateway serves the pool, with the defaults filled in. */
  readonly address: Address;

  constructor(scope: Construct, id: string, props: TicketPoolProps) {
    super(scope, id);
    const { deployment, metadata, operator, ...settings } = props;
    if (!deployment || 'deploymentRef' in settings) {
      throw new PropError(this, 'deployment', 'must be a Deployment or its name, in place of deploymentRef');
    }
    const target: NamedDeployment = typeof deployment === 'string' ? { name: deployment } : deployment;
    const spec = { ...settings, deploymentRef: { name: target.name } };
    const checked = checkSpec(spec);
    if (!checked.valid) {
      throw new PropError(
        this,
        'the pool',
        `is not valid: ${checked.problems.map(describeProblem).join('; ')}`,
      );
    }
    const home = target.metadata?.namespace;
    const name = metadata?.name ?? target.name;
    const namespace = metadata?.namespace ?? home ?? Chart.of(this).namespace;
    check(this, 'metadata.name', name, OBJECT_NAME);
    check(this, 'metadata.namespace', namespace, optional(DNS_LABEL));
    if (home !== undefined && home !== namespace) {
      throw new PropError(
        this,
        'metadata.namespace',
        `must be the Deployment's, "${home}", not "${namespace}"`,
      );
    }
    this.name = name;
    this.namespace = namespace;
    this.address = addressOf(name, checked.spec);
    if (operator) joinGateway(this, operator, { namespace, address: this.address, spec: checked.spec });
    for (const { message } of unmeetableWindows(checked.spec, target.replicas, Date.now()))
      warn(this, message);
    new ApiObject(this, 'Resource', {
      apiVersion: API_VERSION,
      kind: KIND,
      metadata: { ...metadata, name, namespace },
      spec,
    });
  }
}
