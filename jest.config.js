// These use no HTTP adapter, so one run of them is enough.
const withoutAdapter = ['/cli/', '/parsers/', '/types.test', '/stores/(contract|broken-stores|file-interruptions)'];

export default {
  testEnvironment: 'node',
  roots: ['<rootDir>/test'],
  testMatch: ['**/*.test.ts'],
  testPathIgnorePatterns: process.env.TEST_ADAPTER === 'fastify' ? withoutAdapter : [],
  extensionsToTreatAsEsm: ['.ts'],
  transform: { '\\.ts$': '@swc/jest' },
  moduleNameMapper: {
    '^nest-latchkey$': '<rootDir>/src/index.ts',
    '^nest-latchkey/(redis|memcached)$': '<rootDir>/src/stores/$1/index.ts',
    '^nest-latchkey/(accounts|testing)$': '<rootDir>/src/$1/index.ts',
    '^(\\.{1,2}/.*)\\.js$': ['$1.js', '$1.ts'],
  },
  resolver: '<rootDir>/test/support/resolver.cjs',
  globalSetup: '<rootDir>/test/support/find-servers.js',
  testTimeout: 60_000,
  maxWorkers: 2,
  // Jest cannot unload ES modules, so a worker grows with every file.
  workerIdleMemoryLimit: '1500MB',
};
