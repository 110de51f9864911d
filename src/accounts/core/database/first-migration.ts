import type { Migration } from '../../../sql/migrations.js';
import { columnTypes, createTable } from './table.js';

export const firstMigration: Migration = {
  name: 'accounts-1',
  columns: {
    accounts: [
      ...['id', 'username', 'username_key', 'email', 'email_key', 'applied_key', 'email_verified', 'password_hash'],
      ...['status', 'roles', 'stamp', 'spared', 'created_at', 'last_used_at', 'kept_version', 'kept'],
    ],
  },
  statements(db) {
    const { key, id, text } = columnTypes(db);
    const accounts = `
        id ${id} PRIMARY KEY,
        username ${text} NOT NULL,
        username_key ${key(762)} NOT NULL,
        email ${text} NOT NULL,
        email_key ${key(762)},
        applied_key ${key(762)},
        email_verified SMALLINT NOT NULL,
        password_hash VARCHAR(255),
        status VARCHAR(16) NOT NULL,
        roles TEXT NOT NULL,
        stamp VARCHAR(32) NOT NULL,
        spared VARCHAR(64),
        created_at BIGINT NOT NULL,
        last_used_at BIGINT NOT NULL,
        kept_version BIGINT NOT NULL DEFAULT 0,
        kept ${db.dialect === 'mysql' ? 'LONGTEXT' : 'TEXT'}`;
    const links = `
        id ${id} PRIMARY KEY,
        account_id ${id},
        stamp VARCHAR(32) NOT NULL,
        purpose VARCHAR(16) NOT NULL,
        email ${text} NOT NULL,
        expires_at BIGINT NOT NULL`;
    const counters = `id ${id} PRIMARY KEY, hits INTEGER NOT NULL, expires_at BIGINT NOT NULL`;
    return [
      ...createTable(db, 'accounts', accounts, {
        username_key: 'username_key',
        email_key: 'email_key',
        applied: 'applied_key',
        status: 'status, id',
        idle: 'status, last_used_at, id',
      }),
      ...createTable(db, 'links', links, { account: 'account_id', expiry: 'expires_at' }),
      ...createTable(db, 'counters', counters, { expiry: 'expires_at' }),
    ];
  },
};
