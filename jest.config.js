import { leftOut } from './test/support/passes.js';

export default {
  testEnvironment: 'node',
  roots: ['<rootDir>/test'],
  testMatch: ['**/*.test.ts'],
  testPathIgnorePatterns: ['/node_modules/', ...(process.env.TEST_REPEAT ? leftOut(process.env) : [])],
  extensionsToTreatAsEsm: ['.ts'],
  transform: { '\\.ts$': '@swc/jest' },
  moduleNameMapper: {
    '^nest-latchkey$': '<rootDir>/src/index.ts',
    '^nest-latchkey/(redis|memcached)$': '<rootDir>/src/stores/$1/index.ts',
    '^nest-latchkey/(accounts|client|testing)$': '<rootDir>/src/$1/index.ts',
    '^(\\.{1,2}/.*)\\.js$': ['$1.js', '$1.ts'],
  },
  resolver: '<rootDir>/test/support/resolver.cjs',
  globalSetup: '<rootDir>/test/support/find-servers.js',
  testTimeout: 60_000,
  maxWorkers: 2,
  // Jest cannot unload ES modules, so a worker grows with every file.
  workerIdleMemoryLimit: '1500MB',
  // Such a worker can take more than the default half second to exit, which Jest would report as a leak.
  workerGracefulExitTimeout: 10_000,
};
