import type { SessionRecord } from '../session-store.js';
import { byPrimaryKey, COLUMNS, toRecord, VALUE_COLUMNS, type SessionRow } from './session-table.js';
import { placeholders, type SqlDatabase } from '../../sql/sql-database.js';

export type Found = (SessionRecord | undefined)[];
export type SessionReader = (keys: string[]) => Promise<Found>;

/** Reads a batch of keys. A key that comes alone takes a prepared statement. */
export function sessionReader(db: SqlDatabase, namespace: string): SessionReader {
  const sql = `SELECT ${VALUE_COLUMNS} FROM ${byPrimaryKey(db)} WHERE id = ? AND ${inNamespace(db)}`;
  const readOne = (key: string): Promise<Found> =>
    db
      .send<SessionRow>({ sql, values: [key, namespace], recurs: true })
      .then(({ rows }) => [rows[0] && toRecord(key, rows[0])]);
  return (keys) => (keys.length === 1 ? readOne(keys[0] as string) : readSessions(db, namespace, keys));
}

/** One query for many keys. The results are in the order of the keys. */
export async function readSessions(db: SqlDatabase, namespace: string, keys: string[]): Promise<Found> {
  const { rows } = await db.query<SessionRow>(
    `SELECT ${COLUMNS} FROM ${byPrimaryKey(db)} WHERE id IN (${placeholders(keys.length)}) AND ${inNamespace(db)}`,
    [...keys, namespace],
  );
  const found = new Map(rows.map((row) => [row.id, toRecord(row.id, row)]));
  return keys.map((key) => found.get(key));
}

/** For look-ups by id. The `+` keeps SQLite, which has no statistics by default, off the expiry index. */
export const inNamespace = (db: SqlDatabase, qualifier = ''): string =>
  `${db.dialect === 'sqlite' ? '+' : ''}${qualifier}namespace = ?`;
