import { isOverdue, isReady, POOL_UID, ticketsOn, type SimulatedCluster } from './simulated-cluster.js';
import { ledgerOf } from '../../../src/pool/ledger/format.js';

/**
 * Where the pool has room for one more visitor, judged from the cluster alone and without the product's Pod states.
 * Undefined if it has none.
 */
export function roomIn(cluster: SimulatedCluster, spec, now): string | undefined {
  if (spec.paused || cluster.refuses === 'patch') return undefined;
  const pods = [...cluster.pods].map(([name, object]) => ({ name, object, ...cluster.origins.get(name) }));
  const working = pods.filter(({ name, object, role }) => {
    const isTenants = ticketsOn(object).length > 0 && ledgerOf(object)!.poolUid !== POOL_UID;
    const mayServe = spec.podReuse === 'Always' || (role === 'scaled' && !ledgerOf(object));
    return cluster.isHealthy(name) && !cluster.hung.has(name) && isReady(object) && mayServe && !isTenants;
  });
  // Outdated Pods count whenever no newer one works.
  const newest = Math.max(...working.map(({ template }) => template));
  // An aged Pod that has a successor counts for as long as holders keep it from going.
  const free = working.find(({ name, object, template }) => {
    const held = ticketsOn(object).length;
    return template === newest && (held > 0 || !cluster.succeeded.has(name)) && held < spec.ticketsPerPod;
  });
  if (free) return `a free slot on ${free.name}`;

  const counted = pods.filter(({ role, object }) => role === 'scaled' && !isOverdue(object, now));
  const canCreate = !cluster.refusalOfCreate(now) && !cluster.flapping.has(cluster.template);
  return canCreate && counted.length < spec.maxScaledPods ? 'another Pod under the cap' : undefined;
}
