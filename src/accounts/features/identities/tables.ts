import type { Migration } from '../../../stores/sql/migrations.js';
import { columnTypes, createTable, type Table } from '../../core/database/table.js';

export const IDENTITIES: Table = {
  name: 'identities',
  owner: 'account_id',
  exported: { as: 'identities', columns: ['provider', 'subject', 'created_at'] },
};

/** Every site has this table, so it is a part of the first migration. */
export const migration: Migration = {
  name: 'accounts-1',
  statements(db) {
    const { id, text } = columnTypes(db);
    const columns = `
        id ${id} PRIMARY KEY,
        account_id ${id},
        provider ${text} NOT NULL,
        subject ${text} NOT NULL,
        created_at BIGINT NOT NULL`;
    return createTable(db, IDENTITIES.name, columns, { account: 'account_id' });
  },
};
