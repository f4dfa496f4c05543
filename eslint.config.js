import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

/** What each part of src may import, beside itself. Only cli wires them all together. */
const layers = {
  api: [],
  log: [],
  async: [],
  pool: ['api'],
  texts: ['api', 'pool'],
  browser: ['pool', 'texts'],
  kube: ['api', 'async', 'log'],
  files: ['api'],
  create: ['api', 'files'],
  check: ['api', 'async', 'log', 'pool'],
  history: ['api', 'files', 'pool'],
  migrate: ['api', 'files', 'pool'],
  gateway: ['api', 'async', 'log', 'pool', 'texts'],
  sidecar: ['api', 'async', 'pool', 'gateway'],
  admin: ['api', 'log', 'pool'],
  local: ['api', 'async', 'log', 'kube'],
  controller: ['api', 'async', 'log', 'pool', 'kube'],
  replicas: ['api', 'async', 'log', 'pool', 'kube', 'controller'],
};

/** The same inside src/controller. Its two halves know nothing of each other, and leader.ts joins them. */
const controllerLayers = {
  state: [],
  leading: ['state'],
  allocation: ['state', 'leading'],
  reconcile: ['state', 'leading'],
};

function barredImports(table, layer, others) {
  const barred = [...Object.keys(table), ...others].filter((l) => l !== layer && !table[layer].includes(l));
  return {
    regex: `^(\\.\\./)+(${barred.join('|')})(/|\\.js$)`,
    message: `${layer} may import only: ${['itself', ...table[layer]].join(', ')}.`,
  };
}

const outerLayer = (layer) => barredImports(layers, layer, ['cli', 'cdk8s']);
const restrict = (folder, ...patterns) => ({
  files: [`src/${folder}/**`],
  rules: { 'no-restricted-imports': ['error', { patterns }] },
});
const importRules = [
  ...Object.keys(layers).map((layer) => restrict(layer, outerLayer(layer))),
  ...Object.keys(controllerLayers).map((layer) =>
    restrict(
      `controller/${layer}`,
      outerLayer('controller'),
      barredImports(controllerLayers, layer, ['leader']),
    ),
  ),
];

const NO_HASH_FIELDS = { selector: 'PrivateIdentifier', message: 'Write `private`, not `#`.' };

/** The one file that may assign each public field of PoolState. */
const poolStateWriters = {
  'src/controller/leading/pool-tracker.ts':
    'settings|deployment|template|blockingProblem|admitting|baseChangedAt',
  'src/controller/reconcile/scaler.ts': 'room',
};
const writerRules = ['src/controller/**', ...Object.keys(poolStateWriters)].map((files) => ({
  files: [files],
  rules: {
    'no-restricted-syntax': [
      'error',
      NO_HASH_FIELDS,
      ...Object.entries(poolStateWriters)
        .filter(([writer]) => writer !== files)
        .map(([writer, fields]) => ({
          selector: `AssignmentExpression[left.property.name=/^(${fields})$/][left.object.type!='ThisExpression']`,
          message: `Only ${writer} writes this field of PoolState.`,
        })),
    ],
  },
}));

export default defineConfig(
  { ignores: ['dist', 'coverage'] },
  js.configs.recommended,
  tseslint.configs.recommendedTypeChecked,
  {
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/switch-exhaustiveness-check': [
        'error',
        { considerDefaultExhaustiveForUnions: true },
      ],
      '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true, argsIgnorePattern: '^_' }],
      'no-restricted-syntax': ['error', NO_HASH_FIELDS],
    },
  },
  {
    files: ['src/**/*.ts', 'cdk8s/**/*.ts'],
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-non-null-assertion': 'error',
    },
  },
  importRules,
  {
    files: ['src/controller/**', 'src/replicas/**'],
    rules: {
      'no-restricted-properties': [
        'error',
        ...['Date', 'performance'].map((object) => ({ object, property: 'now', message: 'Ask the Clock.' })),
      ],
    },
  },
  writerRules,
  {
    // Tests carry no type annotations, so their values may be untyped.
    files: ['test/**'],
    rules: Object.fromEntries(
      [
        'explicit-any',
        'unsafe-argument',
        'unsafe-assignment',
        'unsafe-call',
        'unsafe-member-access',
        'unsafe-return',
      ].map((rule) => [`@typescript-eslint/no-${rule}`, 'off']),
    ),
  },
  {
    files: ['**/*.{js,mjs,cjs}'],
    extends: [tseslint.configs.disableTypeChecked],
    languageOptions: {
      globals: Object.fromEntries(
        [
          'process',
          'console',
          'URL',
          'Buffer',
          'setTimeout',
          'clearTimeout',
          'setInterval',
          'clearInterval',
        ].map((name) => [name, 'readonly']),
      ),
    },
  },
);
