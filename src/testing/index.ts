// For an app's own tests
export type { TestApp } from './test-app.js';
export { advanceClock } from './test-clock.js';
export { confirmSession, createSession, readSession, type NewSession, type SessionView } from './test-sessions.js';

// For people who write a store
export { describeSessionStore, type StoreContractOptions } from './store-contract/describe-session-store.js';
