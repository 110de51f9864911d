import type { DataSource, QueryResult, QueryRunner } from 'typeorm';
import { asOwn, guardClient } from './drivers/typeorm/guarded-client.js';
import { HiddenValue } from './hidden-value.js';
import { toResult, type WriteAnswer } from './mysql-text.js';

export type Dialect = 'mysql' | 'postgres' | 'sqlite';

export interface SqlResult<Row> {
  rows: Row[];
  /** Rows that the statement matched. */
  affected: number;
  /** MySQL's flags after a write, which tell whether a transaction is open. */
  serverStatus?: number;
}

export type SqlValue = string | number | null | HiddenValue;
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
  if (dialect === 'sqlite') return rowsOf(await runner.query(castHidden(sql, values), values.map(forSqlite), true));
  if (!guardedRunners.has(runner)) await connect(runner, dialect);
  if (dialect === 'postgres') return rowsOf(await runner.query(numberPlaceholders(sql), asOwn(values), true));
  return toResult(sql, (await runner.query(sql, asOwn(values))) as unknown[] | WriteAnswer);
}

const rowsOf = ({ records, affected = 0 }: QueryResult): SqlResult<unknown> => ({ rows: records, affected });

const guardedRunners = new WeakSet<QueryRunner>();

async function connect(runner: QueryRunner, dialect: Dialect): Promise<unknown> {
  const client: unknown = await runner.connect();
  if (dialect !== 'sqlite') guardClient(client, dialect);
  guardedRunners.add(runner);
  return client;
}

export async function leaseRunner(dataSource: DataSource, dialect: Dialect): Promise<LeasedConnection> {
  const runner = dataSource.createQueryRunner('master');
  return {
    client: await connect(runner, dialect),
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

const forSqlite = (value: unknown): unknown => (value instanceof HiddenValue ? value.toBuffer() : value);

function castHidden(sql: string, values: unknown[]): string {
  if (!values.some((value) => value instanceof HiddenValue)) return sql;
  let position = 0;
  return sql.replaceAll('?', () => (values[position++] instanceof HiddenValue ? 'CAST(? AS TEXT)' : '?'));
}
