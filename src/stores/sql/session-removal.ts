import { randomInt } from 'node:crypto';
import { idLists } from '../../sql/id-lists.js';
import { patiently } from '../../sql/lock-waits.js';
import { inNamespace } from './session-reads.js';
import { byPrimaryKey } from './session-table.js';
import { placeholders, type Query, type SqlDatabase } from '../../sql/sql-database.js';

/** Over how many batches the instances spread out. */
const SPREAD = 16;
/** How many rows are looked through for each one that a batch of neighbours may hold. */
const LOOK_AHEAD = 4;

/** Gives the keys whose rows this call removed. */
export function deleteSessions(db: SqlDatabase, namespace: string, keys: readonly string[]): Promise<string[]> {
  const table = db.table('sessions');
  const remove = async (query: Query): Promise<string[]> => {
    const removed: string[] = [];
    for (const [isListed, ids] of idLists(db, keys)) {
      const where = `WHERE ${isListed} AND ${inNamespace(db)}`;
      const values = [...ids, namespace];
      const { rows } = await query<{ id: string }>(
        db.dialect === 'mysql'
          ? `${patiently(db)}SELECT id FROM ${byPrimaryKey(db)} ${where} FOR UPDATE`
          : // TypeORM's driver for sqlite3 drops the rows of a text that begins with DELETE.
            `/**/ DELETE FROM ${table} ${where} RETURNING id`,
        values,
      );
      if (db.dialect === 'mysql') await query(`DELETE ${table} FROM ${byPrimaryKey(db)} ${where}`, values);
      removed.push(...rows.map(({ id }) => id));
    }
    return removed;
  };
  // MySQL cannot say which rows it has deleted, so they are locked and read first.
  return db.dialect === 'mysql' ? db.transaction(remove) : remove(db.query);
}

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
  // After losing the oldest rows to another instance it takes the newest, and then some at random, to stop meeting it.
  for (let losses = 0; ;) {
    const order = losses === 1 ? 'DESC' : 'ASC';
    const offset = losses > 1 ? randomInt(1, SPREAD) * limit : 0;
    const { rows } = await db.query<{ id: string }>(
      `SELECT id FROM ${table} WHERE namespace = ? AND ${condition} ` +
        `ORDER BY expires_at ${order} LIMIT ${atMost} OFFSET ${offset}`,
      [namespace, value, limit],
    );
    if (rows.length === 0 && offset === 0) return 0;
    losses = rows.length === 0 ? 0 : losses + 1;
    if (rows.length === 0) continue;
    let ids = rows.map(({ id }) => id);
    if (db.dialect === 'mysql' && ids.length === limit) {
      const near = await neighboursOf(db, ids[0] as string, namespace, condition, value, limit);
      if (near.length >= limit / LOOK_AHEAD) ids = near;
    }
    const { affected } = await db.query(
      `${patiently(db)}DELETE ${from} WHERE id IN (${placeholders(ids.length)}) AND ${inNamespace(db)} ` +
        `AND COALESCE(${condition}, FALSE)`,
      [...ids, namespace, value],
    );
    // None went when another instance was faster, which does not mean that none are left.
    if (affected > 0) return affected;
  }
}

/**
 * InnoDB stores rows by id, and ids are random. The oldest rows are each on a page of their own, which has to be read and
 * written for that one row. In a large backlog, the rows that follow an id are mostly due too, and share their pages.
 */
async function neighboursOf(
  db: SqlDatabase,
  first: string,
  namespace: string,
  condition: string,
  value: number,
  limit: number,
): Promise<string[]> {
  const following = `SELECT id, namespace, expires_at, marker FROM ${byPrimaryKey(db)} WHERE id >= ? ORDER BY id LIMIT ?`;
  const { rows } = await db.query<{ id: string }>(
    `SELECT id FROM (${following}) AS next_rows WHERE namespace = ? AND ${condition} LIMIT ?`,
    [first, limit * LOOK_AHEAD, namespace, value, limit],
  );
  return rows.map(({ id }) => id);
}
