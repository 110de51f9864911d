import type { SessionRecord } from '../session-store.js';
import { briefly, patiently } from '../../sql/lock-waits.js';
import { COLUMNS } from './session-table.js';
import { shareStatement } from './shared-statement.js';
import { placeholders, SqlError, type SqlDatabase } from '../../sql/sql-database.js';

const ROW = `(${placeholders(7)})`;

/** Inserts many records, in one statement as far as they can share one. `false`: that record's key is taken. */
export function insertSessions(
  db: SqlDatabase,
  namespace: string,
  records: SessionRecord[],
): Promise<(boolean | Promise<boolean>)[]> {
  const insert = (prefix: string, rows: SessionRecord[]): Promise<unknown> =>
    db.query(
      `${prefix}INSERT INTO ${db.table('sessions')} (namespace, ${COLUMNS}) VALUES ${rows.map(() => ROW).join()}`,
      rows.flatMap((it) => [namespace, it.key, it.version, it.owner, it.expiresAt, +it.marker, it.payload]),
    );
  const together = async (shared: SessionRecord[]): Promise<Map<SessionRecord, boolean>> => {
    // In the order of the keys, so that two instances cannot deadlock.
    await insert(briefly(db), shared.sort(byKey));
    return new Map(shared.map((record) => [record, true]));
  };
  const alone = async (record: SessionRecord): Promise<boolean> => {
    try {
      await insert(patiently(db), [record]);
      return true;
    } catch (error) {
      if (error instanceof SqlError && error.duplicate) return false;
      throw error;
    }
  };
  return shareStatement(records, together, alone);
}

const byKey = (a: SessionRecord, b: SessionRecord): number => (a.key < b.key ? -1 : 1);
