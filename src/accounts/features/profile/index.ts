import * as is from '../../../options/checks.js';
import type { Migration } from '../../../sql/migrations.js';
import type { AboutAccount } from '../../core/account/account-events.js';
import type { Account } from '../../core/account/account.js';
import type { Feature } from '../../core/feature.js';
import { checkProfile } from './check-profile.js';
import type { ProfileField } from './options.js';
import { editableFields, parseProfile, profileSchema, withDefaults } from './profile-values.js';
import { Profiles } from './profiles.js';
import { routes } from './routes.js';
import { texts } from './texts.js';
import { UsernameChange } from './username-change.js';
import { sections, views } from './views.js';

const options = { profile: is.optional(checkProfile) };

declare module '../../core/contributions.js' {
  interface Contributions {
    profile: {
      options: typeof options;
      texts: typeof texts;
      events: AboutAccount<'profileChanged'> & { usernameChanged: { account: Account; oldUsername: string } };
      views: typeof views;
      pageOptions: {
        /** The fields that a visitor fills in. */
        profile?: Readonly<Record<string, ProfileField>>;
      };
    };
  }
}

const COLUMN = { mysql: 'profile MEDIUMTEXT', postgres: 'IF NOT EXISTS profile TEXT', sqlite: 'profile TEXT' };

const migration: Migration = {
  name: 'profile-1',
  columns: { accounts: ['profile'] },
  statements: (db) => [`ALTER TABLE ${db.table('accounts')} ADD COLUMN ${COLUMN[db.dialect]}`],
};

/** The app's own fields of an account, and a member's change of them and of the username. */
export const profile: Feature = {
  options,
  texts,
  routes,
  views,
  sections,
  isOn: (settings) => settings.profile !== undefined,
  services: [Profiles, UsernameChange],
  migrations: [migration],
  accountPart: {
    columns: ['profile'],
    read: (row, settings) => ({ profile: withDefaults(settings.profile, parseProfile(row.profile)) }),
    schemas: (settings) => ({ profile: profileSchema(settings.profile) }),
  },
  pageOptions: (settings) => ({ profile: settings.profile && editableFields(settings.profile) }),
  events: ['profileChanged', 'usernameChanged'],
};
