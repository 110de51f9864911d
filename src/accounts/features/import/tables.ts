import type { Migration } from '../../../sql/migrations.js';
import { columnTypes, createTable, type Table } from '../../core/database/table.js';

/** Hashes of the ids, names and email addresses that have had an account. They outlive it, so it has no owner. */
export const MOVED_USERS: Table = { name: 'moved_users' };

/** Reset links for old users, who have no account for a link to belong to. */
export const OLD_USER_LINKS: Table = { name: 'old_user_links', expiry: 'expires_at' };

export const migration: Migration = {
  name: 'import-1',
  statements(db) {
    const { id, text } = columnTypes(db);
    const links = `id ${id} PRIMARY KEY, email ${text} NOT NULL, fingerprint ${id}, expires_at BIGINT NOT NULL`;
    return [
      ...createTable(db, MOVED_USERS.name, `id ${id} PRIMARY KEY`, {}),
      ...createTable(db, OLD_USER_LINKS.name, links, { expiry: 'expires_at' }),
    ];
  },
};
