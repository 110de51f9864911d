export { AccountEntity } from './account-entity.js';
export { withAccounts } from './with-accounts.js';
