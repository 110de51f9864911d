import type { DataSource, QueryRunner } from 'typeorm';
import { toResult, withValues, type WriteAnswer } from './mysql-text.js';

export type Dialect = 'mysql' | 'postgres' | 'sqlite';

export interface SqlResult<Row> {
  rows: Row[];
  /** Rows that the statement matched. */
  affected: number;
  /** MySQL's flags after a write, which tell whether a transaction is open. */
  serverStatus?: number;
}

export type SqlValue = string | number | null;
/** Takes `?` placeholders on every database. */
export type Query = <Row = unknown>(sql: string, values?: (SqlValue | SqlValue[])[]) => Promise<SqlResult<Row>>;

export interface Statement {
  readonly sql: string;
  readonly values: unknown[];
  /** The same text is sent all the time, so it is worth preparing. */
  readonly recurs?: boolean;
}

/** Callbacks, as on Node 20 and 22 every promise runs the hooks of `AsyncLocalStorage`. Exactly one is called. */
export type Callbacks<T> = [done: (result: T) => void, fail: (error: unknown) => void];

/** One connection to the primary, from the app's pool. */
export interface LeasedConnection {
  /** The driver's own object. */
  readonly client: unknown;
  /** Always there for a transaction. */
  readonly runner?: QueryRunner;
  /** SQLite has only one connection, which the app may be using. */
  isInTransaction(): boolean;
  execute(statement: Statement, ...callbacks: Callbacks<SqlResult<unknown>>): void;
  release(): void;
}

export async function queryOn(
  runner: QueryRunner,
  dialect: Dialect,
  sql: string,
  values: unknown[],
): Promise<SqlResult<unknown>> {
  if (dialect === 'mysql') {
    return toResult(sql, (await runner.query(withValues(sql, values), [])) as unknown[] | WriteAnswer);
  }
  const text = dialect === 'postgres' ? numberPlaceholders(sql) : sql;
  const { records, affected = 0 } = await runner.query(text, values, true);
  return { rows: records, affected };
}

export async function leaseRunner(dataSource: DataSource, dialect: Dialect): Promise<LeasedConnection> {
  const runner = dataSource.createQueryRunner('master');
  return {
    client: await runner.connect(),
    runner,
    isInTransaction: () => runner.isTransactionActive,
    execute({ sql, values }, done, fail) {
      queryOn(runner, dialect, sql, values).then(done, fail);
    },
    release() {
      if (dialect !== 'sqlite') void runner.release();
    },
  };
}

function numberPlaceholders(sql: string): string {
  let position = 0;
  return sql.replaceAll('?', () => `$${++position}`);
}
