import type { Migration } from '../../../sql/migrations.js';
import { columnTypes, createTable, type Table } from '../../core/database/table.js';

export const IDENTITIES: Table = {
  name: 'identities',
  owner: 'account_id',
  exported: { as: 'identities', columns: ['provider', 'subject', 'created_at'] },
};

/** The identities that were unlinked on purpose, which an email address must not link again. */
export const UNLINKED: Table = {
  name: 'unlinked_identities',
  owner: 'account_id',
  exported: { as: 'unlinkedIdentities', columns: ['provider', 'subject', 'created_at'] },
};

const createIn = (name: string, table: Table): Migration => ({
  name,
  statements(db) {
    const { id, text } = columnTypes(db);
    const columns = `
        id ${id} PRIMARY KEY,
        account_id ${id},
        provider ${text} NOT NULL,
        subject ${text} NOT NULL,
        created_at BIGINT NOT NULL`;
    return createTable(db, table.name, columns, { account: 'account_id' });
  },
});

/** Every site has these tables, so they are parts of the core's migrations. */
export const migrations = [createIn('accounts-1', IDENTITIES), createIn('accounts-2', UNLINKED)];
