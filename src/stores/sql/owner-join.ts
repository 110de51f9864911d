import { clearDeadline, setDeadline } from '../../deadline.js';
import { STALLED_AFTER } from '../batcher.js';
import type { OwnerRow, SessionRecord } from '../session-store.js';
import { inNamespace, type Found, type SessionReader } from './session-reads.js';
import { byPrimaryKey, toRecord, VALUE_COLUMNS, type SessionRow } from './session-table.js';
import { placeholders, type SqlDatabase } from '../../sql/sql-database.js';
import { performance } from '../../timers.js';

/** The table of the users that sessions belong to. Its primary key is `id`. */
export interface OwnerTable {
  /** Without the prefix. */
  readonly name: string;
  /** They include `id`, and no other name that the table of sessions has. */
  readonly columns: readonly string[];
}

type JoinedRow = Omit<SessionRow, 'id'> & OwnerRow & { session_key: string };

/** About 5 MB of keys. */
const MAX_MEMBERS = 50_000;

/**
 * Reads sessions together with their owners' rows, which saves a signed-in request one round trip. The join costs a
 * guest time for nothing, so it is only used when a key had an owner at an earlier read. Only the keys are remembered.
 */
export function readerWithOwners(
  db: SqlDatabase,
  namespace: string,
  owners: OwnerTable,
  alone: SessionReader,
): SessionReader {
  const join = withFallback(joinReader(db, namespace, owners), alone, db.timeout);
  const members = new Set<string>();
  return async (keys) => {
    const found = await (keys.some((key) => members.has(key)) ? join : alone)(keys);
    if (members.size >= MAX_MEMBERS) members.clear();
    for (const record of found) if (record?.owner) members.add(record.key);
    return found;
  };
}

/** A session must not depend on the owners' table. When the join fails or stalls, it is left out for `pause` milliseconds. */
function withFallback(join: SessionReader, alone: SessionReader, pause: number): SessionReader {
  let pausedUntil = 0;
  return (keys) => {
    if (performance.now() < pausedUntil) return alone(keys);
    return new Promise((resolve, reject) => {
      let hasFallenBack = false;
      const fallBack = (): void => {
        if (hasFallenBack) return;
        hasFallenBack = true;
        clearDeadline(deadline);
        pausedUntil = performance.now() + pause;
        alone(keys).then(resolve, reject);
      };
      const deadline = setDeadline(STALLED_AFTER, fallBack);
      join(keys).then((found) => {
        clearDeadline(deadline);
        resolve(found);
      }, fallBack);
    });
  };
}

function joinReader(db: SqlDatabase, namespace: string, { name, columns }: OwnerTable): SessionReader {
  const own = VALUE_COLUMNS.split(', ').map((column) => `s.${column}`);
  const list = [...own, ...columns.map((column) => `o.${column}`)].join(', ');
  const select =
    `SELECT s.id AS session_key, ${list} FROM ${byPrimaryKey(db, 'sessions', 's')} ` +
    `LEFT JOIN ${byPrimaryKey(db, name, 'o')} ON o.id = s.owner`;
  return async (keys): Promise<Found> => {
    const { rows } = await db.send<JoinedRow>({
      sql: `${select} WHERE s.id IN (${placeholders(keys.length)}) AND ${inNamespace(db, 's.')}`,
      values: [...keys, namespace],
      recurs: keys.length === 1,
    });
    const found = new Map<string, SessionRecord>();
    for (const row of rows)
      found.set(row.session_key, Object.assign(toRecord(row.session_key, row), { ownerRow: row }));
    return keys.map((key) => found.get(key));
  };
}
