import type { Feature } from '../../core/feature.js';
import type { Refusals } from '../../core/texts/texts.js';
import type { OldUserHooks } from './app-hooks.js';
import { BulkImport } from './bulk-import.js';
import { OldUsers } from './old-users.js';
import { migration, MOVED_USERS, OLD_USER_LINKS } from './tables.js';

const texts = { 'error.OLD_USERS_UNAVAILABLE': 'This cannot be checked at the moment. Try again shortly.' };
const refusals = { OLD_USERS_UNAVAILABLE: [503] } satisfies Refusals;

declare module '../../core/contributions.js' {
  interface Contributions {
    importing: {
      appHooks: OldUserHooks;
      texts: typeof texts;
      refusals: typeof refusals;
    };
  }
}

/** Moves users in from another system. `BulkImport` needs no table, and so works while the feature is off. */
export const importing: Feature = {
  uses: ['admin', 'wordIndex'],
  appHooks: ['findOldUser'],
  texts,
  refusals,
  isOn: (settings) => settings.hooks.findOldUser !== undefined,
  services: [BulkImport, OldUsers],
  hooks: [OldUsers],
  tables: [MOVED_USERS, OLD_USER_LINKS],
  migrations: [migration],
};
