import type { DataSource } from 'typeorm';
import { invalidOption, matching, withDefault } from '../../options/checks.js';
import type { Callbacks, Dialect, LeasedConnection, SqlResult, Statement } from './leased-connection.js';
import { limitTableWait } from './lock-waits.js';
import { SqlError } from './sql-error.js';
import { TimedLeases, type GiveBack } from './timed-leases.js';

export { SqlError };

export type SqlValue = string | number | null;
/** Takes `?` placeholders on every database. */
export type Query = <Row = unknown>(sql: string, values?: (SqlValue | SqlValue[])[]) => Promise<SqlResult<Row>>;

const DIALECTS: Partial<Record<string, Dialect>> = {
  mysql: 'mysql',
  mariadb: 'mysql',
  postgres: 'postgres',
  sqlite: 'sqlite',
  'better-sqlite3': 'sqlite',
};
const MAX_ATTEMPTS = 3;

export const checkTablePrefix = withDefault(
  matching(/^([a-z_][a-z0-9_]{0,29})?$/i, 'at most 30 letters, digits and underscores, with no digit first'),
  'latchkey_',
);

/** Plain statements on the primary of the app's `DataSource`, each with a time limit. */
export class SqlDatabase {
  readonly dialect: Dialect;
  /** MySQL 8 or later, as opposed to MariaDB or an older MySQL. Set by `identifyServer()`. */
  isMysql8 = false;
  private readonly leases: TimedLeases;

  constructor(
    private readonly dataSource: DataSource,
    readonly prefix: string,
    readonly timeout: number,
    prepares = false,
  ) {
    const dialect = DIALECTS[dataSource.options.type];
    if (!dialect) {
      throw invalidOption(
        'dataSource',
        `is of type "${dataSource.options.type}". Use MySQL, MariaDB, PostgreSQL or SQLite, or set "store".`,
      );
    }
    this.dialect = dialect;
    this.leases = new TimedLeases(dataSource, dialect, timeout, prepares);
  }

  /** Asks the server, as apps give either type for either one. MariaDB and older versions skip the comment. */
  async identifyServer(query: Query): Promise<void> {
    if (this.dialect !== 'mysql') return;
    const { rows } = await query<{ mysql8: string | number }>('SELECT 0 /*!80003 + 1 */ AS mysql8');
    this.isMysql8 = rows.some(({ mysql8 }) => isSet(mysql8));
  }

  /** The quoted name of one of Latchkey's tables. */
  table(name: string): string {
    const { schema } = this.dataSource.options as { schema?: string };
    const table = this.identifier(name);
    return this.dialect === 'postgres' && schema ? `${this.dataSource.driver.escape(schema)}.${table}` : table;
  }

  /** The quoted name of an index or a constraint. */
  identifier(name: string): string {
    return this.dataSource.driver.escape(this.prefix + name);
  }

  readonly query: Query = (sql, values = []) => this.send({ sql, values });

  /** Runs one statement, on whichever connection is free. */
  send<Row>(statement: Statement): Promise<SqlResult<Row>> {
    const limited = this.isMysql8 ? { ...statement, sql: limitTableWait(this, statement.sql) } : statement;
    return new Promise((resolve, reject) => this.attempt(limited, 1, resolve as (result: unknown) => void, reject));
  }

  /** Holds one connection for `work`. */
  withConnection<T>(work: (query: Query) => Promise<T>, timeout: number): Promise<T> {
    return new Promise((resolve, reject) => {
      const use = (connection: LeasedConnection, giveBack: GiveBack): void => {
        const working = work((sql, values = []) => execute(connection, { sql, values }));
        working.then(() => giveBack(), giveBack);
        working.then(resolve, reject);
      };
      this.leases.hold(timeout, use, reject);
    });
  }

  private attempt(statement: Statement, count: number, ...[done, fail]: Callbacks<SqlResult<unknown>>): void {
    const use = (connection: LeasedConnection, giveBack: GiveBack): void =>
      connection.execute(
        statement,
        (result) => {
          giveBack();
          done(result);
        },
        (cause) => {
          const error = new SqlError(cause);
          giveBack(error);
          // The loser of a deadlock is rolled back whole, so it can simply run again.
          if (error.deadlock && count < MAX_ATTEMPTS) this.attempt(statement, count + 1, done, fail);
          else fail(error);
        },
      );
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
