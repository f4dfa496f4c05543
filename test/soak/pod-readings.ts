/** The run's own reading of a Pod, so that it does not share a mistake with the operator. */
import type { Pod } from '../../src/api/objects.js';

export const isReady = ({ status }: Pod) =>
  status?.conditions?.some(({ type, status }) => type === 'Ready' && status === 'True') ?? false;

export const versionOf = ({ spec }: Pod) =>
  Number(spec.containers[0]['env'].find(({ name }) => name === 'VERSION').value);
