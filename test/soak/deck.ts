import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../src/log/logger.js';
import { API_SERVER_FAULTS } from './faults/api-server.js';
import { nextGrant, type Fault } from './faults/fault.js';
import { LINK_FAULTS } from './faults/links.js';
import { NEIGHBOUR_FAULTS } from './faults/neighbours.js';
import { POD_FAULTS } from './faults/pods.js';
import { REPLICA_FAULTS } from './faults/replicas.js';
import { ROLLOUT_FAULTS } from './faults/rollouts.js';
import { TENANT_FAULTS } from './faults/tenant.js';
import type { Random } from './random.js';
import type { Stage } from './stage.js';

/** Around these, idle tickets may rightly end late. */
const DELAYING_EXPIRY = [...REPLICA_FAULTS, ...API_SERVER_FAULTS];
export const FAULTS = [
  ...DELAYING_EXPIRY,
  ...POD_FAULTS,
  ...ROLLOUT_FAULTS,
  ...LINK_FAULTS,
  ...NEIGHBOUR_FAULTS,
  ...TENANT_FAULTS,
];

/** Lets the crowd gather before the first fault. */
const WARM_UP_MS = 8000;
const CALM_MS = { least: 1000, most: 6000 };

export interface Deck {
  readonly faults: readonly Fault[];
  readonly endsAt: number;
  /** Go on past `endsAt` until each fault has been dealt. */
  readonly dealsAll: boolean;
}

/**
 * Deals one fault at a time until `endsAt`, and resolves with those dealt. None comes twice before each that fits
 * has come once. A fault that the operator does not get over ends the dealing, since it may still be in force.
 */
export async function deal(
  stage: Stage,
  { faults, endsAt, dealsAll }: Deck,
  random: Random,
): Promise<Fault[]> {
  const { tally, proxy } = stage;
  const dealt: Fault[] = [];
  const fits = (fault: Fault) =>
    (dealsAll && !dealt.includes(fault)) || Date.now() + fault.seconds * 1000 <= endsAt;
  await sleep(WARM_UP_MS);
  for (let round = 1; faults.some(fits); round++) {
    for (const fault of random.fork(round).shuffled(faults)) {
      if (!fits(fault)) continue;
      const own = random.fork(`${round} ${fault.name}`);
      dealt.push(fault);
      tally.say(fault.name);
      try {
        const remark = await stage.during(DELAYING_EXPIRY.includes(fault), () => fault.strike(stage, own));
        await nextGrant(stage);
        tally.say(`  over${remark ? `: ${remark}` : ''}`);
      } catch (error) {
        tally.fail('problems', `${fault.name}: ${messageOf(error)}`);
        return dealt;
      }
      proxy.requests.length = 0;
      await sleep(own.between(CALM_MS.least, CALM_MS.most));
    }
  }
  await sleep(Math.max(0, endsAt - Date.now()));
  return dealt;
}
