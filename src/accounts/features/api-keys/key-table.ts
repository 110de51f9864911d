import type { Migration } from '../../../sql/migrations.js';
import type { BigIntColumn } from '../../core/database/statements.js';
import { addColumn, columnTypes, createTable, type Table } from '../../core/database/table.js';

/** An expired key stays listed for a while, so that its owner can see why a script has stopped. */
export const DAYS_LISTED = 30;

export const API_KEYS: Table = {
  name: 'api_keys',
  owner: 'account_id',
  expiry: 'expires_at',
  keptFor: DAYS_LISTED * 86_400_000,
  exported: {
    as: 'apiKeys',
    columns: ['name', 'permissions', 'created_at', 'used_at', 'expires_at'],
    json: ['permissions'],
  },
};

export const migration: Migration = {
  name: 'api-keys-1',
  statements(db) {
    const { id, text } = columnTypes(db);
    const columns = `
      id ${id} PRIMARY KEY,
      account_id ${id},
      key_hash VARCHAR(64) NOT NULL,
      name ${text} NOT NULL,
      permissions TEXT,
      created_at BIGINT NOT NULL,
      used_at BIGINT NOT NULL,
      expires_at BIGINT`;
    return createTable(db, 'api_keys', columns, { account: 'account_id', expiry: 'expires_at' });
  },
};

/** Keys that are older than this column, or that were made outside their owner's session, have `NULL`. */
export const proofMigration: Migration = {
  name: 'api-keys-2',
  statements: (db) => [addColumn(db, API_KEYS.name, 'second_factor VARCHAR(64)')],
};

/** What is known of a key once it has been shown. */
export interface ApiKey {
  /** It is no credential. */
  id: string;
  name: string;
  /** `null` for a key that can do all that its owner can. */
  permissions: string[] | null;
  createdAt: Date;
  /** Exact to within a minute. */
  lastUsedAt: Date | null;
  expiresAt: Date | null;
}

/** `used_at` is 0 until the first use. */
export interface KeyColumns {
  key_hash: string;
  permissions: string | null;
  used_at: BigIntColumn;
  expires_at: BigIntColumn | null;
}

export const permissionsIn = ({ permissions }: KeyColumns): string[] | null =>
  permissions === null ? null : (JSON.parse(permissions) as string[]);

export const isLive = ({ expires_at: expiry }: KeyColumns, now: number): boolean =>
  expiry === null || Number(expiry) > now;

export const handleOfKey = (id: string): string => `key ${id}`;
