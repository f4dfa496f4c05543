/** One project for each set of tools that a suite needs; package.json has a script for each. */
const project = (displayName, folders, more = {}) => ({
  displayName,
  testMatch: folders.map((folder) => `<rootDir>/test/${folder}/**/*.test.ts`),
  modulePathIgnorePatterns: ['<rootDir>/dist'],
  extensionsToTreatAsEsm: ['.ts'],
  moduleNameMapper: { '^(\\.{1,2}/.*)\\.js$': '$1' },
  transform: { '\\.ts$': ['@swc/jest', { jsc: { target: 'es2022', parser: { syntax: 'typescript' } } }] },
  ...more,
});

export default {
  testTimeout: 120_000,
  // Most suites wait on sockets and timers, so more workers than cores pay off.
  maxWorkers: 3,
  projects: [
    project('unit', ['unit']),
    project('integration', ['gateway', 'command']),
    project('scenario', ['scenario'], { globals: { TICKETPOOL_BACKEND: 'memory' } }),
    project('cluster', ['scenario', 'cluster'], {
      globals: { TICKETPOOL_BACKEND: 'cluster' },
      globalSetup: '<rootDir>/test/control-plane/global-setup.js',
    }),
    project('install', ['install'], { globalSetup: '<rootDir>/test/control-plane/global-setup.js' }),
    project('browser', ['browser']),
    project('apps', ['apps']),
    project('package', ['package']),
    project('nodes', ['nodes']),
  ],
};
