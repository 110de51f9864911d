import type { Migration } from '../../../sql/migrations.js';
import { columnTypes, createTable, type Table } from '../../core/database/table.js';

/** Its rows do not expire, or the first login after a long pause would pass for the account's very first. */
export const KNOWN_DEVICES: Table = {
  name: 'known_devices',
  owner: 'account_id',
  exported: { as: 'knownDevices', columns: ['created_at', 'used_at'] },
};

export const migration: Migration = {
  name: 'new-device-1',
  statements(db) {
    const { id } = columnTypes(db);
    const columns = `id ${id} PRIMARY KEY, account_id ${id}, created_at BIGINT NOT NULL, used_at BIGINT NOT NULL`;
    return createTable(db, KNOWN_DEVICES.name, columns, { account: 'account_id' });
  },
};
