import type { Migration } from '../../../sql/migrations.js';
import { columnTypes, createTable, type Table } from '../../core/database/table.js';

export const REMEMBERED: Table = {
  name: 'remembered',
  owner: 'account_id',
  expiry: 'expires_at',
  exported: { as: 'rememberedLogins', columns: ['client', 'created_at', 'rotated_at', 'expires_at'], json: ['client'] },
};

/** Every site has this table, so it is a part of the first migration. */
export const migration: Migration = {
  name: 'accounts-1',
  statements(db) {
    const { id } = columnTypes(db);
    const columns = `
        id ${id} PRIMARY KEY,
        namespace ${id},
        account_id ${id},
        stamp VARCHAR(32) NOT NULL,
        token_hash VARCHAR(64) NOT NULL,
        salt VARCHAR(64) NOT NULL,
        client TEXT NOT NULL,
        created_at BIGINT NOT NULL,
        rotated_at BIGINT NOT NULL,
        expires_at BIGINT NOT NULL`;
    return createTable(db, REMEMBERED.name, columns, { account: 'account_id', expiry: 'expires_at' });
  },
};
