import { setTimeout as sleep } from 'node:timers/promises';
import type { DataSource, QueryRunner } from 'typeorm';
import { invalidOption, matching, withDefault } from '../../options/checks.js';
import * as broken from './broken-connections.js';
import { SqlError } from './sql-error.js';

export { SqlError };

export type Dialect = 'mysql' | 'postgres' | 'sqlite';
export type SqlValue = string | number | null;
export interface SqlResult<Row> {
  rows: Row[];
  /** Rows that the statement matched. */
  affected: number;
}
/** Takes `?` placeholders on every database. */
export type Query = <Row = unknown>(sql: string, values?: (SqlValue | SqlValue[])[]) => Promise<SqlResult<Row>>;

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
  async withConnection<T>(work: (query: Query) => Promise<T>, timeout = this.timeout): Promise<T> {
    if (this.waitingForPool >= MAX_WAITING_FOR_POOL) throw new Error('Too many calls wait for a connection.');
    const runner = this.dataSource.createQueryRunner('master');
    const use: { connection?: unknown; overdue?: boolean } = {};
    const run = async (): Promise<T> => {
      const connection = await this.connect(runner);
      try {
        // SQLite has one connection, and a rollback of the app's transaction would take our writes with it.
        while (runner.isTransactionActive && !use.overdue) await sleep(2);
        if (use.overdue) throw new Error('No connection was free in time.');
        use.connection = connection;
        return await work((sql, values) => this.execute(runner, sql, values));
      } catch (error) {
        // A new connection may reach the new primary.
        if (error instanceof SqlError && error.readOnly) this.destroy(connection);
        throw error;
      } finally {
        use.connection = undefined;
        if (this.dialect !== 'sqlite') await runner.release();
      }
    };
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        use.overdue = true;
        this.abandon(runner, use.connection);
        reject(new Error(`The database did not answer within ${timeout} ms.`));
      }, timeout);
      void run()
        .then(resolve, reject)
        .then(() => clearTimeout(timer));
    });
  }

  private async connect(runner: QueryRunner): Promise<unknown> {
    this.waitingForPool++;
    try {
      return await runner.connect();
    } finally {
      this.waitingForPool--;
    }
  }

  private async execute<Row>(runner: QueryRunner, sql: string, values: unknown[] = []): Promise<SqlResult<Row>> {
    let position = 0;
    const statement = this.dialect === 'postgres' ? sql.replaceAll('?', () => `$${++position}`) : sql;
    try {
      const { records, affected } = await runner.query(statement, values, true);
      return { rows: records as Row[], affected: affected ?? 0 };
    } catch (error) {
      throw new SqlError(error);
    }
  }

  private abandon(runner: QueryRunner, connection: unknown): void {
    if (connection) this.destroy(connection);
    if (this.dialect !== 'postgres') return;
    if (connection) {
      broken.cancelPostgresStatement(connection, this.timeout);
      void runner.release();
    } else broken.abortStuckHandshakes(this.dataSource, this.timeout);
  }

  private destroy(connection: unknown): void {
    if (this.dialect === 'mysql') broken.destroyMysqlConnection(connection);
    else if (this.dialect === 'postgres') broken.destroyPostgresConnection(connection);
  }
}

export const placeholders = (count: number): string => '?,'.repeat(count).slice(0, -1);
