import type { Migration } from '../../../sql/migrations.js';
import { addColumn, columnTypes, createTable, type Table } from '../../core/database/table.js';

/** An account has one authenticator app at most, so `id` is the account's too. */
export const AUTHENTICATORS: Table = {
  name: 'totp',
  owner: 'account_id',
  exported: { as: 'authenticatorApps', columns: ['created_at'] },
};
export const RECOVERY_CODES: Table = { name: 'recovery', owner: 'account_id' };
export const TRUSTED_DEVICES: Table = {
  name: 'trusted',
  owner: 'account_id',
  expiry: 'expires_at',
  exported: { as: 'trustedDevices', columns: ['created_at', 'expires_at'] },
};

export const migration: Migration = {
  name: 'two-factor-1',
  statements(db) {
    const { id } = columnTypes(db);
    const common = `id ${id} PRIMARY KEY, account_id ${id}, created_at BIGINT NOT NULL`;
    const account = 'account_id';
    return [
      ...createTable(db, 'totp', `${common}, secret VARCHAR(255) NOT NULL, last_step BIGINT NOT NULL`, { account }),
      ...createTable(db, 'recovery', common, { account }),
      ...createTable(db, 'trusted', `${common}, stamp VARCHAR(32) NOT NULL, expires_at BIGINT NOT NULL`, {
        account,
        expiry: 'expires_at',
      }),
    ];
  },
};

/** A browser that is not bound to a key has `NULL`. */
export const bindingMigration: Migration = {
  name: 'two-factor-2',
  statements: (db) => [addColumn(db, TRUSTED_DEVICES.name, 'device_key VARCHAR(64)')],
};
