export { createAccountsClient, type AccountsClient, type AccountsClientOptions } from './accounts-client.js';
export { AccountsError } from './accounts-error.js';
export type { AccountProfile } from './profile.js';
export type { GetRoutes, PostRoutes } from './routes.js';
export type { SessionIdStorage } from './transports.js';
