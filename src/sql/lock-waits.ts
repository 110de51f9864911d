/** What these functions need of a `SqlDatabase`. */
interface Database {
  readonly timeout: number;
  readonly dialect: string;
  readonly isMysql8: boolean;
}

// A server misses a hang-up while it waits for a lock, so statements say how long they may wait. MariaDB and MySQL each
// have their own means for that.

/** A little longer than the caller waits. */
const patience = (db: Database): number => Math.ceil(db.timeout / 1000) + 1;

/** A prefix for a write, which only MariaDB runs. MySQL cannot limit one statement's wait for a row. */
const waitingAtMost = (db: Database, seconds: number): string =>
  db.dialect === 'mysql' && !db.isMysql8 ? `/*M! SET STATEMENT innodb_lock_wait_timeout = ${seconds} FOR */ ` : '';

/** Without it the server would keep the connection for 50 s. */
export const patiently = (db: Database): string => waitingAtMost(db, patience(db));

/** For a shared statement: a row that someone else has locked must leave the others time to go alone. */
export const briefly = (db: Database): string => waitingAtMost(db, db.timeout > 3_000 ? 1 : 0);

/** MySQL would wait a year for a locked table, so every timeout would use up one more connection. */
export const limitTableWait = (db: Database, sql: string): string =>
  sql.replace(/^(SELECT|INSERT|UPDATE|DELETE) /, `$&/*+ SET_VAR(lock_wait_timeout = ${patience(db)}) */ `);

/** PostgreSQL ends a transaction whose client has been silent for this long. */
export const limitIdleness = (db: Database): string =>
  `SET LOCAL idle_in_transaction_session_timeout = ${Math.min(patience(db) * 1000, 2 ** 31 - 1)}`;
