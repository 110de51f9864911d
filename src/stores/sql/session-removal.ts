import { inNamespace } from './session-reads.js';
import { byPrimaryKey, patiently } from './session-table.js';
import { placeholders, type SqlDatabase } from './sql-database.js';

/**
 * Removes up to `limit` rows that meet the condition, which has to bound `expires_at`. It finds them without locking,
 * then deletes by primary key: the order in which every other write takes its locks.
 */
export async function removeSessions(
  db: SqlDatabase,
  namespace: string,
  condition: string,
  value: number,
  limit: number,
): Promise<number> {
  const table = db.table('sessions');
  const from = db.dialect === 'mysql' ? `${table} FROM ${byPrimaryKey(db)}` : `FROM ${table}`;
  // PostgreSQL's statistics lag behind a backlog, and it would go through all of it for each batch. A limit that it
  // cannot see makes it read the index in order, and COALESCE keeps the delete on the primary key.
  const atMost = db.dialect === 'postgres' ? '(SELECT ?::int)' : '?';
  // After losing the oldest rows to another instance, it takes the newest, so that the two stop meeting.
  for (let order = 'ASC'; ; order = order === 'ASC' ? 'DESC' : 'ASC') {
    const { rows } = await db.query<{ id: string }>(
      `SELECT id FROM ${table} WHERE namespace = ? AND ${condition} ORDER BY expires_at ${order} LIMIT ${atMost}`,
      [namespace, value, limit],
    );
    if (rows.length === 0) return 0;
    const { affected } = await db.query(
      `${patiently(db)}DELETE ${from} WHERE id IN (${placeholders(rows.length)}) AND ${inNamespace(db)} ` +
        `AND COALESCE(${condition}, FALSE)`,
      [...rows.map(({ id }) => id), namespace, value],
    );
    // None went when another instance was faster, which does not mean that none are left.
    if (affected > 0) return affected;
  }
}
