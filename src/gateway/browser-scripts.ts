import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';

/** The bundle that `npm run build` makes of `src/browser/entries/<name>.ts`. package.json maps `#browser`. */
export function browserScript(name: string): string {
  return readFileSync(createRequire(import.meta.url).resolve(`#browser/${name}.js`), 'utf8');
}
