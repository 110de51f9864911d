import * as is from '../../../options/checks.js';
import type { AboutAccount } from '../../core/account/account-events.js';
import type { Account } from '../../core/account/account.js';
import type { Feature } from '../../core/feature.js';
import { AccountSearch, type AccountPage } from './account-search.js';
import { Administration } from './administration.js';
import { creationOrder } from './creation-order.js';
import { IdleAccounts } from './idle-accounts.js';
import { NewAccounts } from './new-account.js';
import { routes } from './routes.js';
import { refusals, texts } from './texts.js';
import { sections, views } from './views.js';

const options = { purgeIdleAfter: is.optional(is.positiveDuration) };

const accountEvents = [
  ...(['created', 'approved', 'rejected', 'suspended', 'reinstated', 'rolesChanged'] as const),
  ...(['signedOut', 'deviceRevoked'] as const),
];
const events = [...accountEvents, 'everyoneSignedOut'] as const;

declare module '../../core/contributions.js' {
  interface Contributions {
    admin: {
      options: typeof options;
      texts: typeof texts;
      refusals: typeof refusals;
      events: AboutAccount<(typeof accountEvents)[number]> & { everyoneSignedOut: Record<string, never> };
      views: typeof views;
      pageData: {
        /** Whether the account has the role `admin`, or one that includes it. */
        readonly isAdmin?: boolean;
        /** On `admin`: the search's results, and on its first page those who wait for approval. */
        readonly results?: AccountPage;
        readonly queue?: AccountPage;
        /** @internal For the sections in one row of the list: that row's account. */
        readonly listed?: Account;
      };
    };
  }
}

/** What admins and the app's code do to any account. */
export const admin: Feature = {
  ...{ options, texts, refusals, events, routes, views, sections },
  services: [Administration, NewAccounts, AccountSearch, IdleAccounts],
  migrations: [creationOrder],
  hooks: [Administration, IdleAccounts],
  mailLinks: { approved: 'login' },
};
