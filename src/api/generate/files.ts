import { readFileSync } from 'node:fs';
import { format, resolveConfig } from 'prettier';
import { stringify } from 'yaml';
import { customResourceDefinition } from '../crd.js';
import { referencePage } from './reference.js';
import { typeDeclarations } from './types.js';

/** Every file that comes from the schema or from the version in package.json, by its path from the project's root. */
export async function generatedFiles(): Promise<Map<string, string>> {
  const formatted = async (filepath: string, text: string): Promise<[string, string]> => [
    filepath,
    await format(text, { ...(await resolveConfig(filepath)), filepath }),
  ];
  const crd = stringify(customResourceDefinition(), {
    version: '1.1',
    aliasDuplicateObjects: false,
    lineWidth: 110,
  });
  const { version } = JSON.parse(readFileSync('package.json', 'utf8')) as { version: string };
  const release = `// Generated from package.json by \`npm run generate\`. Do not edit.\nexport const RELEASE = '${version}';\n`;
  return new Map([
    ['src/api/release.generated.ts', release],
    [
      'crds/ticketpools.yaml',
      `# Generated from src/api/schema.ts by \`npm run generate\`. Do not edit.\n${crd}`,
    ],
    await formatted('src/api/types.generated.ts', typeDeclarations()),
    await formatted('docs/reference/spec.md', referencePage()),
  ]);
}
