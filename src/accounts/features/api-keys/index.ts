import * as is from '../../../options/checks.js';
import type { Account } from '../../core/account/account.js';
import type { Feature } from '../../core/feature.js';
import { ApiKeysService } from './api-keys.service.js';
import { KeyAuthentication } from './key-authentication.js';
import { API_KEYS, migration, proofMigration, type ApiKey } from './key-table.js';
import { KeyUses } from './key-uses.js';
import { OwnKeys } from './own-keys.js';
import { PermissionChoices } from './permission-choices.js';
import { routes } from './routes.js';
import { refusals, texts } from './texts.js';
import { sections, styles, views } from './views.js';

const options = { apiKeys: is.withDefault(is.boolean, false) };

const events = ['keyCreated', 'keyRevoked'] as const;

declare module '../../core/contributions.js' {
  interface Contributions {
    apiKeys: {
      options: typeof options;
      texts: typeof texts;
      refusals: typeof refusals;
      events: Record<(typeof events)[number], { account: Account; keyId: string }>;
      views: typeof views;
      pageData: {
        /** On `keys`. */
        readonly keys?: readonly ApiKey[];
        /** On `keys`. */
        readonly expiredKeys?: readonly ApiKey[];
        /** On `keys`: those that the member has, to choose from. */
        readonly permissions?: readonly string[];
        /** On `keys`: those that a refused form was sent with. */
        readonly chosenPermissions?: readonly string[];
        /** On `keyCreated`: the key itself, which is shown only this once. */
        readonly newKey?: string;
      };
    };
  }
}

/** Keys with which scripts act as their owner, without a session. */
export const apiKeys: Feature = {
  options,
  texts,
  refusals,
  events,
  routes,
  views,
  sections,
  styles,
  isOn: (settings) => settings.apiKeys,
  services: [OwnKeys, PermissionChoices, KeyUses, ApiKeysService, KeyAuthentication],
  exports: [ApiKeysService],
  hooks: [OwnKeys, KeyAuthentication],
  tables: [API_KEYS],
  migrations: [migration, proofMigration],
  mailLinks: { keyCreated: 'keys', keyRevoked: 'keys' },
};
