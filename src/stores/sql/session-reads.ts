import type { SessionRecord } from '../session-store.js';
import { byPrimaryKey, COLUMNS, toRecord, type SessionRow } from './session-table.js';
import { placeholders, type SqlDatabase } from './sql-database.js';

/** One query for many keys. The results are in the order of the keys. */
export async function readSessions(
  db: SqlDatabase,
  namespace: string,
  keys: string[],
): Promise<(SessionRecord | undefined)[]> {
  const { rows } = await db.query<SessionRow>(
    `SELECT ${COLUMNS} FROM ${byPrimaryKey(db)} WHERE id IN (${placeholders(keys.length)}) AND ${inNamespace(db)}`,
    [...keys, namespace],
  );
  const found = new Map(rows.map((row) => [row.id, toRecord(row)]));
  return keys.map((key) => found.get(key));
}

/** For look-ups by id. The `+` keeps SQLite, which has no statistics by default, off the expiry index. */
export const inNamespace = (db: SqlDatabase): string => (db.dialect === 'sqlite' ? '+namespace = ?' : 'namespace = ?');
