/** Ties a pool to the operator whose gateway serves it. */
import type { Construct } from 'constructs';
import type { DefaultedSpec } from '../src/api/types.generated.js';
import { addressKey, type Address } from '../src/pool/routing/address.js';
import { claimsDirectory } from '../src/pool/routing/host-ownership.js';
import { check, DNS_LABEL, GATEWAY_PORT, optional, PropError } from './check-props.js';
import { DEFAULT_GATEWAY_PORT } from './identity.js';
import { TicketPoolOperator } from './operator.js';

/** An operator that was installed apart from this cdk8s app, as by `ticketpool manifests`. */
export interface InstalledOperator {
  /** Its namespace. One in another namespace than the pool's must serve all namespaces. */
  readonly namespace: string | undefined;
  /**
   * The ports that its Service lists.
   * @default [9001]
   */
  readonly ports?: readonly number[];
}

interface PoolFacts {
  readonly namespace: string | undefined;
  readonly address: Address;
  readonly spec: DefaultedSpec;
}

/** The addresses that each operator serves, with the pool that uses each. */
const addressesInUse = new WeakMap<TicketPoolOperator, Map<string, Construct>>();

function joinOwn(
  pool: Construct,
  operator: TicketPoolOperator,
  { namespace, address, spec }: PoolFacts,
): void {
  if (!operator.allNamespaces && operator.namespace !== namespace) {
    const served = operator.namespace ? `the namespace "${operator.namespace}"` : 'its own namespace';
    throw new PropError(
      pool,
      'operator',
      `serves only ${served}; give both the same one, or set allNamespaces`,
    );
  }
  if (
    operator.hostOwnership === 'strict' &&
    operator.namespace !== namespace &&
    address.domain === undefined
  ) {
    const why = 'the operator has hostOwnership: strict, and the pool is outside its namespace';
    throw new PropError(pool, 'routing.domain', `must be set, since ${why}`);
  }
  const { hostOwnership, directoryHost, namespace: homeNamespace } = operator;
  if (claimsDirectory({ hostOwnership, directoryHost, homeNamespace }, namespace, address))
    throw new PropError(
      pool,
      'routing.domain',
      `claims the operator's directoryHost, ${directoryHost}; choose another`,
    );
  if (spec.identity.header !== undefined && operator.trustedProxies.length === 0) {
    throw new PropError(
      pool,
      'identity.header',
      "is believed only from the operator's trustedProxies; set them",
    );
  }
  const taken = addressesInUse.get(operator) ?? new Map<string, Construct>();
  const key = addressKey(address);
  const rival = taken.get(key);
  if (rival) {
    const fix = 'give one of them another host, base path or port';
    throw new PropError(pool, 'routing', `claims ${key}, as ${rival.node.path} does; ${fix}`);
  }
  addressesInUse.set(operator, taken.set(key, pool));
  operator.addPort(address.port);
  // The CRD must be applied before the pool.
  pool.node.addDependency(operator);
}

/** Makes sure that the operator can serve the pool, and that its Service leads to the pool's port. */
export function joinGateway(
  pool: Construct,
  operator: TicketPoolOperator | InstalledOperator,
  facts: PoolFacts,
): void {
  const { port } = facts.address;
  check(pool, 'port', port, GATEWAY_PORT);
  if (operator instanceof TicketPoolOperator) return joinOwn(pool, operator, facts);
  check(pool, 'operator.namespace', operator.namespace, optional(DNS_LABEL));
  const { ports = [DEFAULT_GATEWAY_PORT] } = operator;
  if (!ports.includes(port)) {
    const fix = 'install the operator with that port, and list it in operator.ports';
    throw new PropError(
      pool,
      'port',
      `${port} is not in the operator's Service (${ports.join(', ')}); ${fix}`,
    );
  }
}
