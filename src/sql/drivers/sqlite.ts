import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { Callbacks, Driver, LeasedConnection, SqlResult, TransactionControl } from '../driver.js';
import { HiddenValue } from '../hidden-value.js';
import { READER_IN_THE_WAY } from '../sql-error.js';

interface Prepared {
  readonly reader: boolean;
  all(values: unknown[]): unknown[];
  run(values: unknown[]): { changes: number };
}

/** What better-sqlite3 and libsql have in common. */
export interface SqliteClient {
  readonly inTransaction: boolean;
  prepare(sql: string): Prepared;
  exec(sql: string): unknown;
  close(): unknown;
}

const MAX_PREPARED = 200;
const LONGEST_PAUSE = 16;

const isBusy = (error: unknown): boolean =>
  String((Object(error) as { code?: unknown }).code).startsWith('SQLITE_BUSY');

const reveal = (value: unknown): unknown => (value instanceof HiddenValue ? value.reveal() : value);

/**
 * A SQLite file through one connection of our own, on which writes take turns. It must be opened with no busy timeout:
 * that would stop the process, and with it the app's connection that holds the lock.
 */
export class SqliteDriver implements Driver {
  readonly dialect = 'sqlite';
  readonly option = 'database';
  readonly poolSize = 1;
  private readonly prepared = new Map<string, Prepared>();
  private lastWriter: Promise<unknown> = Promise.resolve();
  private isClosed = false;
  /** A read that found the file busy. libsql leaves it running, and until it ends no later read gives up its lock. */
  private unfinishedRead?: (() => unknown) | undefined;

  constructor(readonly source: SqliteClient) {}

  lease(_forTransaction: boolean, ...[done]: Callbacks<LeasedConnection>): void {
    const lease = { isOverdue: false };
    const send = (sql: string, values: unknown[]): Promise<SqlResult<unknown>> =>
      this.whenFree(lease, () => this.run(sql, values));
    const transact: LeasedConnection['transact'] = (work) =>
      this.inTurn(async () => {
        // Alone in its turn of the event loop, it ends before the app's own connection can come to wait for its lock.
        await nextTurn();
        return work(this.control(lease, send));
      });
    done({
      client: this.source,
      execute: ({ sql, values }, answer, refuse) => {
        const isRead = sql.startsWith('SELECT');
        const running = isRead
          ? this.whenFree(lease, () => this.read(sql, values))
          : this.inTurn(() => this.write(lease, sql, values));
        running.then(answer, refuse);
      },
      transact,
      release: () => undefined,
      destroy: () => void (lease.isOverdue = true),
    });
  }

  /** Waits for the writes that have begun, as libsql would keep their lock. */
  close(): Promise<void> {
    return this.inTurn(() => {
      if (!this.isClosed) this.source.close();
      this.isClosed = true;
      this.prepared.clear();
    });
  }

  private control(lease: Lease, send: TransactionControl['send']): TransactionControl {
    const { source } = this;
    return {
      client: source,
      send,
      begin: () => this.whenFree(lease, () => source.exec('BEGIN IMMEDIATE')),
      commit: () => this.whenFree(lease, () => this.commit()),
      rollback: () => Promise.resolve().then(() => this.rollBack()),
    };
  }

  /** To wait here would be to hold the lock, and the app's own connection may stop the process to wait for that. */
  private commit(): void {
    try {
      this.source.exec('COMMIT');
    } catch (error) {
      if (!isBusy(error)) throw error;
      throw Object.assign(new Error('Another connection is reading the database.'), { code: READER_IN_THE_WAY });
    }
  }

  private read(sql: string, values: unknown[]): SqlResult<unknown> {
    this.unfinishedRead = undefined;
    try {
      return this.run(sql, values);
    } catch (error) {
      if (isBusy(error)) this.unfinishedRead = () => this.read(sql, values);
      throw error;
    }
  }

  /** The lock is taken first, as libsql leaves a statement running that has found the file busy. */
  private write(lease: Lease, sql: string, values: unknown[]): Promise<SqlResult<unknown>> {
    return this.whenFree(lease, () => {
      this.source.exec('BEGIN IMMEDIATE');
      try {
        const result = this.run(sql, values);
        this.source.exec('COMMIT');
        return result;
      } finally {
        this.rollBack();
      }
    });
  }

  private rollBack(): void {
    if (!this.isClosed && this.source.inTransaction) this.source.exec('ROLLBACK');
  }

  private run(sql: string, values: unknown[]): SqlResult<unknown> {
    let statement = this.prepared.get(sql);
    if (!statement) {
      if (this.prepared.size >= MAX_PREPARED) this.prepared.clear();
      this.prepared.set(sql, (statement = this.source.prepare(sql)));
    }
    const bound = values.map(reveal);
    return statement.reader
      ? { rows: statement.all(bound), affected: 0 }
      : { rows: [], affected: statement.run(bound).changes };
  }

  private inTurn<T>(work: () => T | Promise<T>): Promise<T> {
    const result = this.lastWriter.then(work);
    this.lastWriter = result.catch(() => undefined);
    return result;
  }

  /** Tries again while another connection has the file, until the lease has run out. */
  private async whenFree<T>(lease: Lease, attempt: () => T): Promise<T> {
    for (let pause = 1; ; pause = Math.min(pause * 2, LONGEST_PAUSE)) {
      if (this.isClosed) throw new Error('The database is closed.');
      if (lease.isOverdue) throw new Error('The database was busy for too long.');
      try {
        this.unfinishedRead?.();
        return attempt();
      } catch (error) {
        if (!isBusy(error)) throw error;
      }
      await sleep(pause);
    }
  }
}

interface Lease {
  readonly isOverdue: boolean;
}
