import type { Migration } from '../../../sql/migrations.js';
import { addColumn, addIndexes, columnTypes, createTable, type Table } from '../../core/database/table.js';

/** It has no owner, as entries outlive their account. An id begins with the time, so it gives the order and the age. */
export const AUDIT: Table = { name: 'audit' };
/** The ids of deleted accounts whose personal details are still being removed from the log. */
export const ERASURES: Table = { name: 'audit_erasures' };

const FIRST_INDEXES = {
  account: ['account_id'],
  type: ['type'],
  account_type: ['account_id', 'type'],
  actor: ['actor_id'],
} as const;

/** By name, the columns that come before `id`. The log is only ever read along one of them. */
export const INDEXES = { ...FIRST_INDEXES, organization: ['organization_id'] } as const;

export const migration: Migration = {
  name: 'audit-1',
  statements(db) {
    const { id, key } = columnTypes(db);
    // `details` and `personal` are JSON in ASCII. Closing an account empties `address` and `personal`.
    const columns = `
      id ${id} PRIMARY KEY,
      type ${id},
      account_id ${key(64)},
      actor_id ${key(64)},
      source VARCHAR(16) NOT NULL,
      created_at BIGINT NOT NULL,
      address VARCHAR(64),
      details TEXT,
      personal TEXT`;
    const indexes = Object.fromEntries(
      Object.entries(FIRST_INDEXES).map(([name, on]) => [name, `${on.join(', ')}, id`]),
    );
    return [
      ...createTable(db, AUDIT.name, columns, indexes),
      ...createTable(db, ERASURES.name, `id ${id} PRIMARY KEY`, {}),
    ];
  },
};

/** Only a site with organizations runs it, as the index takes long to build for a large log. */
export const organizationColumn: Migration = {
  name: 'audit-organizations-1',
  async statements(db, query) {
    return [
      addColumn(db, AUDIT.name, `organization_id ${columnTypes(db).key(64)}`),
      ...(await addIndexes(db, query, AUDIT.name, { organization: 'organization_id, id' })),
    ];
  },
};
