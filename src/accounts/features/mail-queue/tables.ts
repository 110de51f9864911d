import type { Migration } from '../../../sql/migrations.js';
import { columnTypes, createTable, type Table } from '../../core/database/table.js';

/** It has no owner, as some mail tells of an account's deletion. A mail that was given up stays listed for a week. */
export const MAIL_QUEUE: Table = { name: 'mail_queue', expiry: 'send_until', keptFor: 7 * 86_400_000 };

export const migration: Migration = {
  name: 'mail-queue-1',
  statements(db) {
    const { id, key } = columnTypes(db);
    const columns = `id ${id} PRIMARY KEY, kind ${id}, sealed ${db.dialect === 'mysql' ? 'MEDIUMTEXT' : 'TEXT'} NOT NULL,
      tries INTEGER NOT NULL, due_at BIGINT, send_until BIGINT NOT NULL, failed_at BIGINT, reason ${key(32)}`;
    return createTable(db, MAIL_QUEUE.name, columns, { due: 'due_at', expiry: 'send_until', failed: 'failed_at' });
  },
};
