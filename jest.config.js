import { leftOut } from './test/support/passes.js';

export default {
  // Jest's own runner loads Nest, TypeORM and the source again for every file, which takes longer than the tests do.
  runner: 'jest-light-runner',
  roots: ['<rootDir>/test'],
  testMatch: ['**/*.test.ts'],
  testPathIgnorePatterns: ['/node_modules/', ...leftOut(process.env)],
  globalSetup: '<rootDir>/test/support/find-servers.js',
  setupFiles: ['<rootDir>/test/support/set-up-worker.js'],
  transform: {},
  maxWorkers: 2,
};
