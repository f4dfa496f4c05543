/** The sidecar of a local Pod is this same program, whatever image its container names. */
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { Annotation, SIDECAR_CONTAINER } from '../api/names.js';
import type { Launch } from './launch.js';
import { POD_IP, type RunnableContainer, type RunnablePod } from './pod-fields.js';

export function sidecarIn({ metadata, spec }: RunnablePod): RunnableContainer | undefined {
  if (!metadata.annotations?.[Annotation.sidecar]) return undefined;
  return spec.containers.slice(1).find(({ name }) => name === SIDECAR_CONTAINER);
}

/** Local Pods share one address, so both ports differ from those in the container's arguments. */
export function planSidecar(
  { args = [], env = [] }: RunnableContainer,
  port: number,
  appPort: number,
): Launch {
  const folder = dirname(createRequire(import.meta.url).resolve('ticketpool/package.json'));
  const here = [`--host=${POD_IP}`, `--port=${port}`, `--app-port=${appPort}`];
  return {
    argv: [process.execPath, join(folder, 'dist/src/cli/main.js'), ...args, ...here],
    variables: new Map(env.flatMap(({ name, value }) => (value === undefined ? [] : [[name, value]]))),
    folder,
  };
}
