import * as is from '../../../options/checks.js';
import type { AboutAccount } from '../../core/account/account-events.js';
import type { Feature } from '../../core/feature.js';
import type { ProfileFields } from '../profile/options.js';
import { AccountDetails, type Details } from './account-details.js';
import { AccountFinder } from './account-finder.js';
import type { AccountPage } from './account-query.js';
import { AccountSearch, type Count, type StatusCounts } from './account-search.js';
import { Administration } from './administration.js';
import { IdleAccounts } from './idle-accounts.js';
import { NewAccounts } from './new-account.js';
import { KnownRoles, type RoleChoices } from './known-roles.js';
import { listStyles } from './list-styles.js';
import { listTexts } from './list-texts.js';
import type { ProfileFact } from './profile-facts.js';
import { routes } from './routes.js';
import { creationOrder, roleHolders, SearchIndexes } from './search-indexes.js';
import { styles } from './styles.js';
import { refusals, texts } from './texts.js';
import { sections, views } from './views.js';
import { LastAdmin } from './last-admin.js';

const options = { purgeIdleAfter: is.optional(is.positiveDuration) };

const accountEvents = [
  ...(['created', 'approved', 'rejected', 'suspended', 'rolesChanged'] as const),
  ...(['signedOut', 'deviceRevoked'] as const),
];
const events = [...accountEvents, 'everyoneSignedOut'] as const;

declare module '../../core/contributions.js' {
  interface Contributions {
    admin: {
      options: typeof options;
      texts: typeof texts & typeof listTexts;
      refusals: typeof refusals;
      events: AboutAccount<(typeof accountEvents)[number]> & { everyoneSignedOut: Record<string, never> };
      views: typeof views;
      pageData: {
        /** Whether the account can open the admin area. */
        readonly isAdmin?: boolean;
        /** On `admin`: the search's results, and on its first page those who wait for approval. */
        readonly results?: AccountPage;
        readonly queue?: AccountPage;
        readonly counts?: StatusCounts;
        /** On `admin`: how many accounts match, on all pages. */
        readonly total?: Count;
        /** On `admin`: the search stopped before its page was full, and `results.next` goes on with it. */
        readonly isPartial?: boolean;
        /** On `admin`, `adminAccount` and `invitations`. */
        readonly roleChoices?: RoleChoices;
        /** On `adminAccount`: what is known of `subject`. */
        readonly details?: Details;
        /** @internal On `adminAccount`: the profile in words. */
        readonly profileFacts?: readonly ProfileFact[];
        /** @internal On `adminAccount`: whether the profile has a field that admins may change. */
        readonly editsProfile?: boolean;
        /** On `adminProfile`: the fields that admins may change. */
        readonly adminFields?: ProfileFields;
      };
    };
  }
}

/** What admins and the app's code do to any account. */
export const admin: Feature = {
  uses: ['devices', 'identities', 'password', 'profile', 'wordIndex'],
  options,
  texts: { ...texts, ...listTexts },
  refusals,
  events,
  routes,
  views,
  sections,
  styles: styles + listStyles,
  services: [
    Administration,
    NewAccounts,
    AccountSearch,
    AccountFinder,
    SearchIndexes,
    AccountDetails,
    KnownRoles,
    IdleAccounts,
    LastAdmin,
  ],
  migrations: [creationOrder, roleHolders],
  hooks: [Administration, IdleAccounts],
  mailLinks: { approved: 'login' },
};
