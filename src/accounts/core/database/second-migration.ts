import type { Migration } from '../../../stores/sql/migrations.js';
import { MAX_REASON } from '../account/suspension.js';
import { addIndexes } from './table.js';

/** It fills no row, as that would lock a large table while the release before still serves from it. */
export const secondMigration: Migration = {
  name: 'accounts-2',
  columns: {
    accounts: ['last_seen_at', 'suspension_reason', 'suspension_until', 'suspension_used_at', 'suspension_stamp'],
  },
  async statements(db, query) {
    const add = `ALTER TABLE ${db.table('accounts')} ADD COLUMN${db.dialect === 'postgres' ? ' IF NOT EXISTS' : ''}`;
    return [
      `${add} last_seen_at BIGINT`,
      `${add} suspension_reason VARCHAR(${MAX_REASON})${db.dialect === 'mysql' ? ' CHARACTER SET utf8mb4' : ''}`,
      `${add} suspension_until BIGINT`,
      `${add} suspension_used_at BIGINT`,
      `${add} suspension_stamp VARCHAR(32)`,
      ...(await addIndexes(db, query, 'accounts', { suspension: 'status, suspension_until' })),
    ];
  },
};
