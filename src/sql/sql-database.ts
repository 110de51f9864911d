import { setTimeout as sleep } from 'node:timers/promises';
import { Logger } from '@nestjs/common';
import type { QueryRunner } from 'typeorm';
import { invalidArgument, messageOf } from '../errors.js';
import { invalidOption, matching, withDefault } from '../options/checks.js';
import { driverWarnings } from './drivers/internals.js';
import type {
  Callbacks,
  Dialect,
  Driver,
  TransactionControl,
  LeasedConnection,
  Query,
  SqlResult,
  SqlValue,
  Statement,
} from './driver.js';
import { limitIdleness, limitTableWait } from './lock-waits.js';
import { pauseAfterLostRace } from './retries.js';
import { SqlError } from './sql-error.js';
import { SqlTransaction, type TransactionWork } from './sql-transaction.js';
import { TimedLeases, type GiveBack } from './timed-leases.js';
import { performance } from '../timers.js';

/** A pool of the app may have no limit of its own on connecting. */
const FIRST_ANSWER_TIMEOUT = 30_000;

export { SqlError };

export type { Query, SqlValue, TransactionWork };

/** Only a character set that has all of Unicode carries it. */
const UNICODE_SAMPLE = 'ü\u{1F511}';

export const DEFAULT_TABLE_PREFIX = 'latchkey_';
export const checkTablePrefix = withDefault(
  matching(/^([a-z_][a-z0-9_]{0,29})?$/i, 'at most 30 letters, digits and underscores, with no digit first'),
  DEFAULT_TABLE_PREFIX,
);

/** Plain statements on the primary of the app's database, each with a time limit. */
export class SqlDatabase {
  readonly dialect: Dialect;
  /** MySQL 8 or later, as opposed to MariaDB or an older MySQL. Set by `inspect()`. */
  isMysql8 = false;
  /** Makes tables again that were dropped while the app ran, and gives whether there were any. Set by `prepareSchema()`. */
  restoreSchema?: () => Promise<boolean>;
  private readonly leases: TimedLeases;

  constructor(
    readonly driver: Driver,
    readonly prefix: string,
    readonly timeout: number,
  ) {
    this.dialect = driver.dialect;
    this.leases = new TimedLeases(driver, timeout);
  }

  /** Checks at boot what the statements assume of the server and the driver. */
  async inspect(timeout: number): Promise<void> {
    const { driver } = this;
    driver.assertOpen?.();
    const { rows } = await this.hold(
      (query, { client }) => {
        for (const loss of driverWarnings(driver, client)) {
          new Logger('Latchkey').warn(`Latchkey does not know this version of the database driver. ${loss}`);
        }
        // Apps give either type for either server. MariaDB and older versions of MySQL skip the comment.
        const facts = this.dialect === 'mysql' ? ', 0 /*!80003 + 1 */ AS mysql8, @@completion_type AS completion' : '';
        return query<{ sample: unknown; mysql8?: string | number; completion?: string }>(
          `SELECT 'text' AS sample${facts}`,
        );
      },
      driver.option === 'database' ? Math.max(this.timeout, FIRST_ANSWER_TIMEOUT) : timeout,
    ).catch((error: unknown) => {
      // TypeORM has connected already. A pool may not have.
      throw driver.option === 'database' ? invalidOption('database', `cannot be opened: ${messageOf(error)}`) : error;
    });
    if (rows[0]?.sample !== 'text') {
      throw invalidOption(
        driver.option,
        'does not give rows as objects with strings for text. Remove "rowsAsArray", "nestTables" or the "typeCast" ' +
          "or type parser that changes text from its driver's options, or give Latchkey connections of its own.",
      );
    }
    if (driver.option === 'database') await this.requirePlaceForTables(timeout);
    this.isMysql8 = isSet(rows[0].mysql8 ?? 0);
    if (this.leases.mysqlSettings) this.leases.mysqlSettings.commitDoesMore = rows[0].completion !== 'NO_CHAIN';
  }

  private async requirePlaceForTables(timeout: number): Promise<void> {
    const { schema } = this.driver;
    const lacks = async (sql: string, values: SqlValue[]): Promise<boolean> =>
      (await this.hold((query) => query(sql, values), timeout)).rows.length === 0;
    if (this.dialect === 'mysql' && (await lacks('SELECT 1 FROM DUAL WHERE DATABASE() IS NOT NULL', [])))
      throw invalidOption('database', 'names no database. Add it after the host, as in mysql://user@host/shop.');
    if (schema && (await lacks('SELECT 1 FROM pg_namespace WHERE nspname = ?', [schema])))
      throw invalidOption('database', `names the schema ${schema}, which does not exist. Make it with CREATE SCHEMA.`);
  }

  /** For tables that hold more than ASCII. On MySQL the app's connections may have a smaller character set. */
  async requireUnicode(): Promise<void> {
    const settings = this.leases.mysqlSettings;
    if (!settings) return;
    const { rows } = await this.query<{ sample: unknown }>('SELECT ? AS sample', [UNICODE_SAMPLE]);
    settings.needsUnicode ||= rows[0]?.sample !== UNICODE_SAMPLE;
  }

  /** Whether `requireUnicode()` has found that each connection's character set must be changed. */
  get switchesCharset(): boolean {
    return this.leases.mysqlSettings?.needsUnicode === true;
  }

  /** The quoted name of one of Latchkey's tables. */
  table(name: string): string {
    const { schema } = this.driver;
    return schema ? `${this.quote(schema)}.${this.identifier(name)}` : this.identifier(name);
  }

  /** The quoted name of an index or a constraint. */
  identifier(name: string): string {
    return this.quote(this.prefix + name);
  }

  readonly query: Query = (sql, values = []) => this.send({ sql, values });

  /** Runs one statement, on whichever connection is free. */
  send<Row>(statement: Statement): Promise<SqlResult<Row>> {
    const limited = this.isMysql8 ? { ...statement, sql: limitTableWait(this, statement.sql) } : statement;
    return new Promise((resolve, reject) =>
      this.attempt(limited, 1, undefined, resolve as (result: unknown) => void, reject),
    );
  }

  /**
   * Runs `work` in a transaction, within the time limit of one statement. It runs again after a
   * deadlock, or once dropped tables have been made again.
   */
  async transaction<T>(work: TransactionWork<T>): Promise<T> {
    let firstLoss: number | undefined;
    for (let count = 1; ; count++) {
      try {
        return await this.transactOnce(work);
      } catch (error) {
        if (!(error instanceof SqlError)) throw error;
        const pause = pauseAfterLostRace(count, (firstLoss ??= performance.now()), this.timeout);
        if (pause === undefined) throw error;
        if (error.deadlock) await sleep(pause);
        else if (!(error.missingTable && (await this.restoreSchema?.()))) throw error;
      }
    }
  }

  /**
   * Runs `work` within a transaction of the app, behind a savepoint. The app's own time limits apply, and its other writes
   * wait until `released` has been called.
   */
  savepoint<T>(runner: QueryRunner, work: TransactionWork<T>, released: (result: T) => void): Promise<T> {
    const { driver, dialect } = this;
    if (!driver.savepoint) {
      const problem = '"manager" cannot be joined, as Latchkey uses the option "database" and not TypeORM.';
      return Promise.reject(invalidArgument(problem));
    }
    return driver.savepoint(runner, async (control) => {
      const result = await new SqlTransaction(control, dialect).run(work);
      released(result);
      return result;
    });
  }

  /** Holds one connection for `work`, which must commit what it begins. On MySQL and PostgreSQL a failure rolls back. */
  hold<T>(work: (query: Query, connection: LeasedConnection) => Promise<T>, timeout: number): Promise<T> {
    return new Promise((resolve, reject) => {
      const use = (connection: LeasedConnection, giveBack: GiveBack): void => {
        const query: Query = (sql, values = []) => execute(connection, { sql, values });
        const working = (async () => {
          try {
            return await work(query, connection);
          } catch (error) {
            // The next borrower could commit half of the work. SQLite's one connection may be in the app's transaction.
            if (this.dialect !== 'sqlite') await query('ROLLBACK').catch(() => connection.destroy());
            throw error;
          }
        })();
        working.then(() => giveBack(), giveBack);
        working.then(resolve, reject);
      };
      this.leases.hold(timeout, use, reject, true);
    });
  }

  private quote(name: string): string {
    return this.dialect === 'mysql' ? `\`${name}\`` : `"${name.replaceAll('"', '""')}"`;
  }

  private transactOnce<T>(work: TransactionWork<T>): Promise<T> {
    const { dialect } = this;
    let giveUp = (): void => undefined;
    let isOverdue = false;
    const limited: TransactionWork<T> = async (query, forHooks) => {
      // A process that is frozen or cut off keeps no deadline, and would keep its locks.
      if (dialect === 'postgres') await query(limitIdleness(this));
      return work(query, forHooks);
    };
    const transact = (control: TransactionControl): Promise<T> => {
      if (isOverdue) return Promise.reject(new Error('The transaction waited too long for its turn.'));
      const transaction = new SqlTransaction(control, dialect);
      // Past the time limit the connection is destroyed. SQLite's cannot be, and others wait for it.
      return new Promise((resolve, reject) => {
        giveUp = () => transaction.giveUp(reject);
        transaction.run(limited).then(resolve, reject);
      });
    };
    const use = (_query: Query, connection: LeasedConnection): Promise<T> => connection.transact(transact);
    return this.hold(use, this.timeout).finally(() => {
      isOverdue = true;
      giveUp();
    });
  }

  private attempt(
    statement: Statement,
    count: number,
    firstLoss: number | undefined,
    ...[done, fail]: Callbacks<SqlResult<unknown>>
  ): void {
    const again = (): void => this.attempt(statement, count + 1, firstLoss, done, fail);
    const use = (connection: LeasedConnection, giveBack: GiveBack): void => {
      const succeed = (result: SqlResult<unknown>): void => {
        giveBack();
        done(result);
      };
      const refuse = (cause: unknown): void => {
        const error = new SqlError(cause);
        giveBack(error);
        // The loser of a deadlock is rolled back whole, so it can simply run again.
        const pause = error.deadlock
          ? pauseAfterLostRace(count, (firstLoss ??= performance.now()), this.timeout)
          : undefined;
        if (pause !== undefined) void sleep(pause).then(again);
        else if (error.missingTable && count === 1 && this.restoreSchema) this.restoreSchema().then(again, fail);
        else fail(error);
      };
      const answer = (result: SqlResult<unknown>): void => {
        const committing = this.leases.mysqlSettings?.commitIfOpen(connection, result.serverStatus);
        if (committing) committing.then(() => succeed(result), refuse);
        else succeed(result);
      };
      connection.execute(statement, answer, refuse);
    };
    this.leases.hold(this.timeout, use, fail);
  }
}

const execute = <Row>(connection: LeasedConnection, statement: Statement): Promise<SqlResult<Row>> =>
  new Promise((resolve, reject) =>
    connection.execute(statement, resolve as (result: unknown) => void, (cause) => reject(new SqlError(cause))),
  );

export const placeholders = (count: number): string => '?,'.repeat(count).slice(0, -1);

/** For a column of 0 or 1, which an app's `typeCast` or type parser may turn into the string "0". */
export const isSet = (flag: string | number): boolean => Number(flag) !== 0;
