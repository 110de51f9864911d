import type { Migration } from '../../../sql/migrations.js';
import { type Table, columnTypes, createTable } from '../../core/database/table.js';

export const SIGNING_KEYS: Table = { name: 'signing_keys', expiry: 'expires_at' };

export const migration: Migration = {
  name: 'signing-keys-1',
  statements(db) {
    const { id } = columnTypes(db);
    // `private_key` is an encrypted JWK.
    const columns = `
      id ${id} PRIMARY KEY,
      purpose ${id},
      private_key TEXT NOT NULL,
      created_at BIGINT NOT NULL,
      expires_at BIGINT NOT NULL`;
    return createTable(db, SIGNING_KEYS.name, columns, { expiry: 'expires_at' });
  },
};
