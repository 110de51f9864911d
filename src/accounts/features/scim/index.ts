import type { Account } from '../../core/account/account.js';
import type { Feature } from '../../core/feature.js';
import type { OrganizationSummary } from '../organizations/organization.js';
import { ScimAccess } from './access.js';
import { AddressChanges } from './address-changes.js';
import { endpoints } from './endpoints.js';
import { ScimGroupRows } from './group-rows.js';
import { GroupWriters } from './group-writers.js';
import { ScimGroups } from './groups.js';
import { routes } from './routes.js';
import { ScimRequests } from './scim-requests.js';
import { type ScimToken, ScimTokens } from './scim-tokens.js';
import { SCIM_GROUPS, SCIM_MEMBERS, SCIM_TOKENS, SCIM_USERS, migration } from './tables.js';
import { texts } from './texts.js';
import { ScimUserRows } from './user-rows.js';
import { ScimUsers, USER_EVENTS } from './users.js';
import { views } from './views.js';
import * as is from '../../../options/checks.js';

const options = { scim: is.withDefault(is.boolean, false) };

const tokenEvents = ['scimTokenCreated', 'scimTokenRevoked'] as const;
const groupEvents = ['scimGroupAdded', 'scimGroupChanged', 'scimGroupRemoved'] as const;
const memberEvents = ['scimGroupJoined', 'scimGroupLeft'] as const;

type Events<Names extends readonly string[], Facts> = Record<
  Names[number],
  { organization: OrganizationSummary } & Facts
>;

declare module '../../core/contributions.js' {
  interface Contributions {
    scim: {
      options: typeof options;
      texts: typeof texts;
      events: Events<typeof tokenEvents, { keyName: string }> &
        Events<typeof USER_EVENTS, { account: Account }> &
        Events<typeof groupEvents, { group: string }> &
        Events<typeof memberEvents, { group: string; account: Account }>;
      views: typeof views;
      pageData: {
        /** On `organizationScim`, and without `tokens` on `organizationScimToken`. */
        readonly scim?: { url: string; tokens?: readonly ScimToken[] };
      };
    };
  }
}

/** An organization's directory adds and removes its members, by SCIM 2.0. */
export const scim: Feature = {
  needs: { organizations: 'as each directory belongs to one' },
  uses: ['apiKeys', 'domains', 'organizationKeys', 'organizations', 'registration', 'twoFactor'],
  options,
  texts,
  events: [...tokenEvents, ...USER_EVENTS, ...groupEvents, ...memberEvents],
  routes,
  endpoints,
  views,
  isOn: (settings) => settings.scim,
  services: [
    ScimTokens,
    ScimUserRows,
    ScimGroupRows,
    AddressChanges,
    ScimAccess,
    ScimUsers,
    GroupWriters,
    ScimGroups,
    ScimRequests,
  ],
  hooks: [ScimTokens, ScimUsers],
  tables: [SCIM_TOKENS, SCIM_USERS, SCIM_GROUPS, SCIM_MEMBERS],
  migrations: [migration],
};
