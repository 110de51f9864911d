import type { Migration } from '../../../sql/migrations.js';
import type { StoredAccount } from '../../core/account/account.js';
import { addColumn } from '../../core/database/table.js';
import type { Feature } from '../../core/feature.js';
import { MAX_TAG_LENGTH } from '../../core/texts/options.js';
import { AccountLanguage } from './account-language.js';

const migration: Migration = {
  name: 'languages-1',
  columns: { accounts: ['language'] },
  statements: (db) => [addColumn(db, 'accounts', `language VARCHAR(${MAX_TAG_LENGTH})`)],
};

/** Stores the language of each account, for its mail. A site with one language needs none of it. */
export const languages: Feature = {
  isOn: (settings) => settings.pages.languages.length > 1,
  services: [AccountLanguage],
  hooks: [AccountLanguage],
  migrations: [migration],
  accountPart: {
    columns: ['language'],
    read: (row): Partial<StoredAccount> => ({ language: (row.language ?? undefined) as string | undefined }),
    schemas: () => ({}),
  },
};
