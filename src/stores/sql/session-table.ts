import type { SessionRecord } from '../session-store.js';
import type { Migration } from '../../sql/migrations.js';
import { isSet, type SqlDatabase } from '../../sql/sql-database.js';

export const sessionMigrations: Migration[] = [
  {
    name: 'sessions-1',
    statements(db) {
      const table = db.table('sessions');
      const [byOwner, byExpiry] = [db.identifier('sessions_owner'), db.identifier('sessions_expiry')];
      // Compared as bytes: faster than by a locale's rules, and no upgrade of those can spoil an index.
      const name = db.dialect === 'postgres' ? 'VARCHAR(64) COLLATE "C"' : 'VARCHAR(64)';
      const columns = `
        id ${name} NOT NULL,
        namespace ${name} NOT NULL,
        version BIGINT NOT NULL,
        owner ${name},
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
      // Always true. It keeps PostgreSQL from scanning a namespace that it has no statistics on for a look-up by id.
      const onlyByExpiry = db.dialect === 'postgres' ? ' WHERE expires_at IS NOT NULL' : '';
      return [
        `CREATE TABLE IF NOT EXISTS ${table} (${columns})`,
        `CREATE INDEX IF NOT EXISTS ${byOwner} ON ${table} (owner, namespace) WHERE owner IS NOT NULL`,
        `CREATE INDEX IF NOT EXISTS ${byExpiry} ON ${table} (namespace, expires_at)${onlyByExpiry}`,
      ];
    },
  },
];

export const VALUE_COLUMNS = 'version, owner, expires_at, marker, payload';
export const COLUMNS = `id, ${VALUE_COLUMNS}`;

/** Whether a number comes as a string depends on the driver and on the app's settings. */
export interface SessionRow {
  id: string;
  version: string | number;
  owner: string | null;
  expires_at: string | number;
  marker: string | number;
  payload: string;
}

export const toRecord = (key: string, row: Omit<SessionRow, 'id'>): SessionRecord => ({
  key,
  version: Number(row.version),
  owner: row.owner,
  expiresAt: Number(row.expires_at),
  marker: isSet(row.marker),
  payload: row.payload,
});

/** MySQL's planner must not pick the expiry index: it would scan a namespace, and lock rows in another order. */
export const byPrimaryKey = (db: SqlDatabase, table = 'sessions', alias?: string): string =>
  db.table(table) + (alias ? ` AS ${alias}` : '') + (db.dialect === 'mysql' ? ' FORCE INDEX (PRIMARY)' : '');
