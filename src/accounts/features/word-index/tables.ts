import type { Migration } from '../../../sql/migrations.js';
import type { Place } from '../../core/account/creation-order.js';
import { columnTypes, createTable, type Table } from '../../core/database/table.js';
import { KEY_LENGTH } from './words.js';

// These name no owner. Only an account's text says which keys it has, so `WordWriter` deletes both.

/** One narrow row for each account, stored in the order of creation. */
export const TEXTS: Table = { name: 'search_texts' };
/** An `id` is a key, a bar and the id of an account. */
export const KEYS: Table = { name: 'search_keys' };
/** One row, which says how far the index has been checked. */
export const PROGRESS: Table = { name: 'search_progress' };

export interface TextRow extends Place {
  status: string;
  roles: string;
  words: string;
}

export const TEXT_COLUMNS = 'id, created_at, status, roles, words';

/** Each text draws a `lot` below this. */
export const LOTS = 65_536;

export const migration: Migration = {
  name: 'search-1',
  statements(db) {
    const { id, key } = columnTypes(db);
    const texts = `created_at BIGINT NOT NULL, id ${id}, lot INTEGER NOT NULL, status VARCHAR(16) NOT NULL,
      roles TEXT NOT NULL, words TEXT NOT NULL, PRIMARY KEY (created_at, id)`;
    const progress = `id ${id} PRIMARY KEY, version BIGINT NOT NULL, is_filling SMALLINT NOT NULL,
      fields TEXT NOT NULL, place VARCHAR(255)`;
    return [
      ...createTable(db, TEXTS.name, texts, { account: 'id' }),
      ...createTable(db, KEYS.name, `id ${key(KEY_LENGTH + 65)} NOT NULL PRIMARY KEY`, {}),
      ...createTable(db, PROGRESS.name, progress, {}),
    ];
  },
};
