import type { Migration } from '../../stores/sql/migrations.js';
import type { SqlDatabase } from '../../stores/sql/sql-database.js';

/** Each index is its name and its columns. A name that ends in `_key` makes a unique one. */
function createTable(db: SqlDatabase, name: string, columns: string, indexes: Record<string, string>): string[] {
  const table = db.table(name);
  const all = Object.entries(indexes).map(([index, on]) => ({
    kind: index.endsWith('_key') ? 'UNIQUE INDEX' : 'INDEX',
    index: db.identifier(`${name}_${index}`),
    on,
  }));
  if (db.dialect === 'mysql') {
    const inline = all.map(({ kind, index, on }) => `, ${kind} ${index} (${on})`).join('');
    return [`CREATE TABLE IF NOT EXISTS ${table} (${columns}${inline}) ENGINE=InnoDB CHARSET=ascii COLLATE=ascii_bin`];
  }
  return [
    `CREATE TABLE IF NOT EXISTS ${table} (${columns})`,
    ...all.map(({ kind, index, on }) => `CREATE ${kind} IF NOT EXISTS ${index} ON ${table} (${on})`),
  ];
}

export const accountMigrations: Migration[] = [
  {
    name: 'accounts-1',
    statements(db) {
      const key = (length: number): string => `VARCHAR(${length})${db.dialect === 'postgres' ? ' COLLATE "C"' : ''}`;
      const text = `VARCHAR(255)${db.dialect === 'mysql' ? ' CHARACTER SET utf8mb4' : ''}`;
      const id = `${key(64)} NOT NULL`;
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
      const remembered = `
        id ${id} PRIMARY KEY,
        namespace ${id},
        account_id ${id},
        stamp VARCHAR(32) NOT NULL,
        token_hash VARCHAR(64) NOT NULL,
        salt VARCHAR(64) NOT NULL,
        client TEXT NOT NULL,
        created_at BIGINT NOT NULL,
        rotated_at BIGINT NOT NULL,
        expires_at BIGINT NOT NULL`;
      const identities = `
        id ${id} PRIMARY KEY,
        account_id ${id},
        provider ${text} NOT NULL,
        subject ${text} NOT NULL,
        created_at BIGINT NOT NULL`;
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
        ...createTable(db, 'remembered', remembered, { account: 'account_id', expiry: 'expires_at' }),
        ...createTable(db, 'identities', identities, { account: 'account_id' }),
        ...createTable(db, 'counters', counters, { expiry: 'expires_at' }),
      ];
    },
  },
];
