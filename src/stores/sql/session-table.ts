import type { SessionRecord } from '../session-store.js';
import type { Migration } from './migrations.js';
import type { SqlDatabase } from './sql-database.js';

export const sessionMigrations: Migration[] = [
  {
    name: 'sessions-1',
    statements(db) {
      const table = db.table('sessions');
      const [byOwner, byExpiry] = [db.identifier('sessions_owner'), db.identifier('sessions_expiry')];
      const columns = `
        id VARCHAR(64) NOT NULL,
        namespace VARCHAR(64) NOT NULL,
        version BIGINT NOT NULL,
        owner VARCHAR(64),
        expires_at BIGINT NOT NULL,
        marker SMALLINT NOT NULL,
        payload ${db.dialect === 'mysql' ? 'LONGTEXT' : 'TEXT'} NOT NULL,
        PRIMARY KEY (id, namespace)`;
      if (db.dialect === 'mysql') {
        return [
          `CREATE TABLE IF NOT EXISTS ${table} (${columns},
            INDEX ${byOwner} (owner, namespace), INDEX ${byExpiry} (namespace, expires_at)
          ) ENGINE=InnoDB DEFAULT CHARSET=ascii COLLATE=ascii_bin`,
        ];
      }
      return [
        `CREATE TABLE IF NOT EXISTS ${table} (${columns})`,
        `CREATE INDEX IF NOT EXISTS ${byOwner} ON ${table} (owner, namespace) WHERE owner IS NOT NULL`,
        `CREATE INDEX IF NOT EXISTS ${byExpiry} ON ${table} (namespace, expires_at)`,
      ];
    },
  },
];

export const COLUMNS = 'id, version, owner, expires_at, marker, payload';

/** Drivers give a `BIGINT` as a string or as a number. */
export interface SessionRow {
  id: string;
  version: string | number;
  owner: string | null;
  expires_at: string | number;
  marker: number;
  payload: string;
}

export const toRecord = (row: SessionRow): SessionRecord => ({
  key: row.id,
  version: Number(row.version),
  owner: row.owner,
  expiresAt: Number(row.expires_at),
  marker: Boolean(row.marker),
  payload: row.payload,
});

/** MySQL's planner must not pick the expiry index: it would scan a namespace, and lock rows in another order. */
export const byPrimaryKey = (db: SqlDatabase): string =>
  db.table('sessions') + (db.dialect === 'mysql' ? ' FORCE INDEX (PRIMARY)' : '');
