/** The run's own reading of a Pod, so that it does not share a mistake with the operator. */
import type { Pod } from '../../src/api/objects.js';

export const isReady = ({ status }: Pod) =>
  status?.conditions?.some(({ type, status }) => type === 'Ready' && status === 'True') ?? false;

export const variableOf = ({ spec }: Pod, variable: string): string | undefined =>
  spec.containers[0]['env'].find(({ name }) => name === variable)?.value;

export const restartsOf = ({ status }: Pod) => status?.containerStatuses?.[0].restartCount ?? 0;
