import type { Migration } from '../../../sql/migrations.js';
import { MAX_REASON } from '../account/suspension.js';
import { addColumn, addIndexes, columnTypes, createTable } from './table.js';

/** It fills no row, as that would lock a large table while the release before still serves from it. */
export const secondMigration: Migration = {
  name: 'accounts-2',
  columns: {
    accounts: ['last_seen_at', 'suspension_reason', 'suspension_until', 'suspension_used_at', 'suspension_stamp'],
  },
  async statements(db, query) {
    const add = (column: string): string => addColumn(db, 'accounts', column);
    const { id } = columnTypes(db);
    const forms = `id ${id} PRIMARY KEY, fingerprint ${id}, sealed TEXT NOT NULL, expires_at BIGINT NOT NULL`;
    return [
      ...createTable(db, 'forms', forms, { expiry: 'expires_at' }),
      add('last_seen_at BIGINT'),
      add(`suspension_reason VARCHAR(${MAX_REASON})${db.dialect === 'mysql' ? ' CHARACTER SET utf8mb4' : ''}`),
      add('suspension_until BIGINT'),
      add('suspension_used_at BIGINT'),
      add('suspension_stamp VARCHAR(32)'),
      ...(await addIndexes(db, query, 'accounts', { suspension: 'status, suspension_until' })),
    ];
  },
};
