import type { SessionRecord } from '../session-store.js';
import { briefly, patiently } from '../../sql/lock-waits.js';
import { readSessions } from './session-reads.js';
import { byPrimaryKey } from './session-table.js';
import { shareStatement } from './shared-statement.js';
import { placeholders, type SqlDatabase, type SqlValue } from '../../sql/sql-database.js';

type Outcome = boolean | undefined;

/** Compare-and-swap for many records, in one statement as far as they can share one. Each gets its own outcome. */
export function sessionUpdater(
  db: SqlDatabase,
  namespace: string,
): (records: SessionRecord[]) => Promise<(Outcome | Promise<Outcome>)[]> {
  const sql =
    `${patiently(db)}UPDATE ${byPrimaryKey(db)} SET payload = ?, expires_at = ?, marker = ?, version = ? ` +
    'WHERE id = ? AND namespace = ? AND version = ?';
  const alone = ({ key, version, expiresAt, marker, payload }: SessionRecord): Promise<boolean> =>
    db
      .send({ sql, values: [payload, expiresAt, +marker, version, key, namespace, version - 1], recurs: true })
      .then(({ affected }) => affected > 0);
  if (db.dialect === 'sqlite') return (records) => Promise.resolve(records.map(alone));
  const together = db.dialect === 'mysql' ? updateOnMysql : updateOnPostgres;
  return (records) => shareStatement<Outcome>(records, (shared) => together(db, namespace, shared), alone);
}

/** Rows are locked in primary key order, so two instances cannot deadlock. */
async function updateOnMysql(
  db: SqlDatabase,
  namespace: string,
  records: SessionRecord[],
): Promise<Map<SessionRecord, Outcome>> {
  const keys = records.map(({ key }) => key);
  const values: SqlValue[] = [];
  const each = (valueOf: (record: SessionRecord) => SqlValue): string => {
    const all = records.map(valueOf);
    if (all.every((value) => value === all[0])) {
      values.push(all[0] ?? null);
      return '?';
    }
    all.forEach((value, at) => values.push(keys[at] ?? null, value));
    // Named as ASCII, like the column, so that the server converts nothing for each of its comparisons.
    return `CASE id${' WHEN _ascii ? THEN ?'.repeat(records.length)} END`;
  };
  const table = byPrimaryKey(db);
  const theseRows = `namespace = ? AND id IN (${placeholders(keys.length)})`;
  const change =
    `SET payload = ${each((it) => it.payload)}, expires_at = ${each((it) => it.expiresAt)}, ` +
    `marker = ${each((it) => +it.marker)}, version = version + 1 WHERE version = ${each((it) => it.version - 1)}`;
  // On MySQL only a SELECT can decline to wait for a row. Without a LIMIT it is merged into the UPDATE, and waits.
  const { affected } = await (db.isMysql8
    ? db.query(
        `UPDATE (SELECT id AS held FROM ${table} WHERE ${theseRows} LIMIT ${keys.length} FOR UPDATE NOWAIT) AS locks ` +
          `STRAIGHT_JOIN ${table} ON id = held ${change} AND namespace = ?`,
        [namespace, ...keys, ...values, namespace],
      )
    : db.query(`${briefly(db)}UPDATE ${table} ${change} AND ${theseRows}`, [...values, namespace, ...keys]));
  if (affected === 0 || affected === records.length) return new Map(records.map((record) => [record, affected > 0]));
  // MySQL says how many rows matched but not which, so look.
  const stored = await readSessions(db, namespace, keys).catch(() => []);
  return new Map(records.map((record, at) => [record, outcomeOf(record, stored[at])]));
}

function outcomeOf(written: SessionRecord, stored: SessionRecord | undefined): Outcome {
  if (!stored || stored.version > written.version) return undefined;
  return stored.version === written.version && stored.payload === written.payload;
}

/** Waits for no row, so it cannot deadlock. Rows that it skipped or did not match are left to go alone. */
async function updateOnPostgres(
  db: SqlDatabase,
  namespace: string,
  records: SessionRecord[],
): Promise<Map<SessionRecord, Outcome>> {
  const table = db.table('sessions');
  const keys = records.map(({ key }) => key);
  const { rows } = await db.query<{ id: string }>(
    `WITH free AS MATERIALIZED (
      SELECT id, namespace FROM ${table} WHERE id = ANY(?::varchar[]) AND namespace = ? FOR UPDATE SKIP LOCKED
    ) UPDATE ${table} AS s SET payload = w.payload, expires_at = w.expires_at, marker = w.marker, version = w.version
    FROM free JOIN unnest(?::varchar[], ?::bigint[], ?::bigint[], ?::smallint[], ?::text[])
      AS w (id, version, expires_at, marker, payload) USING (id)
    WHERE s.id = free.id AND s.namespace = free.namespace AND s.version = w.version - 1 RETURNING s.id`,
    [
      keys,
      namespace,
      keys,
      records.map((record) => record.version),
      records.map((record) => record.expiresAt),
      records.map((record) => +record.marker),
      records.map((record) => record.payload),
    ],
  );
  const applied = new Set(rows.map(({ id }) => id));
  return new Map(records.filter(({ key }) => applied.has(key)).map((record) => [record, true]));
}
