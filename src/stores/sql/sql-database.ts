import { setTimeout as sleep } from 'node:timers/promises';
import type { DataSource } from 'typeorm';
import { clearDeadline, setDeadline } from '../../deadline.js';
import { invalidOption, matching, withDefault } from '../../options/checks.js';
import * as broken from './broken-connections.js';
import { leaseConnection, type Dialect, type LeasedConnection, type SqlResult } from './leased-connection.js';
import { SqlError } from './sql-error.js';

export { SqlError };

export type SqlValue = string | number | null;
/** Takes `?` placeholders on every database. */
export type Query = <Row = unknown>(sql: string, values?: (SqlValue | SqlValue[])[]) => Promise<SqlResult<Row>>;

interface Use {
  connection?: LeasedConnection;
  overdue?: boolean;
}

const DIALECTS: Partial<Record<string, Dialect>> = {
  mysql: 'mysql',
  mariadb: 'mysql',
  postgres: 'postgres',
  sqlite: 'sqlite',
  'better-sqlite3': 'sqlite',
};
/** The app's pool queues without limit, and a wait in it cannot be cancelled. */
const MAX_WAITING_FOR_POOL = 2_000;

export const checkTablePrefix = withDefault(
  matching(/^([a-z_][a-z0-9_]{0,29})?$/i, 'at most 30 letters, digits and underscores, with no digit first'),
  'latchkey_',
);

/** Plain statements on the primary of the app's `DataSource`, each with a time limit. */
export class SqlDatabase {
  readonly dialect: Dialect;
  private waitingForPool = 0;

  constructor(
    private readonly dataSource: DataSource,
    readonly prefix: string,
    readonly timeout: number,
  ) {
    const dialect = DIALECTS[dataSource.options.type];
    if (!dialect) {
      throw invalidOption(
        'dataSource',
        `is of type "${dataSource.options.type}". Use MySQL, MariaDB, PostgreSQL or SQLite, or set "store".`,
      );
    }
    this.dialect = dialect;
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

  readonly query: Query = async <Row>(sql: string, values?: (SqlValue | SqlValue[])[]) => {
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.withConnection((query) => query<Row>(sql, values));
      } catch (error) {
        // The loser of a deadlock is rolled back whole, so it can simply run again.
        if (attempt === 3 || !(error instanceof SqlError && error.deadlock)) throw error;
      }
    }
  };

  /** Holds one connection for `work`. Past the time limit the connection is destroyed, so that the pool recovers. */
  withConnection<T>(work: (query: Query) => Promise<T>, timeout = this.timeout): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.waitingForPool >= MAX_WAITING_FOR_POOL) throw new Error('Too many calls wait for a connection.');
      const use: Use = {};
      const deadline = setDeadline(timeout, () => {
        use.overdue = true;
        this.abandon(use.connection);
        reject(new Error(`The database did not answer within ${timeout} ms.`));
      });
      void this.run(work, use)
        .then(resolve, reject)
        .then(() => clearDeadline(deadline));
    });
  }

  private async run<T>(work: (query: Query) => Promise<T>, use: Use): Promise<T> {
    let connection: LeasedConnection;
    this.waitingForPool++;
    try {
      connection = await leaseConnection(this.dataSource, this.dialect);
    } finally {
      this.waitingForPool--;
    }
    try {
      // A rollback of the app's transaction would take our writes with it.
      while (connection.isInTransaction() && !use.overdue) await sleep(2);
      if (use.overdue) throw new Error('No connection was free in time.');
      use.connection = connection;
      return await work((sql, values) => this.execute(connection, sql, values));
    } catch (error) {
      // A new connection may reach the new primary.
      if (error instanceof SqlError && error.readOnly) this.destroy(connection);
      throw error;
    } finally {
      use.connection = undefined;
      connection.release();
    }
  }

  private execute<Row>(connection: LeasedConnection, sql: string, values: unknown[] = []): Promise<SqlResult<Row>> {
    let position = 0;
    const statement = this.dialect === 'postgres' ? sql.replaceAll('?', () => `$${++position}`) : sql;
    return (connection.execute(statement, values) as Promise<SqlResult<Row>>).catch((error: unknown) => {
      throw new SqlError(error);
    });
  }

  private abandon(connection: LeasedConnection | undefined): void {
    if (connection) this.destroy(connection);
    if (this.dialect !== 'postgres') return;
    if (connection) {
      broken.cancelPostgresStatement(connection.client, this.timeout);
      connection.release();
    } else broken.abortStuckHandshakes(this.dataSource, this.timeout);
  }

  private destroy({ client }: LeasedConnection): void {
    if (this.dialect === 'mysql') broken.destroyMysqlConnection(client);
    else if (this.dialect === 'postgres') broken.destroyPostgresConnection(client);
  }
}

export const placeholders = (count: number): string => '?,'.repeat(count).slice(0, -1);
