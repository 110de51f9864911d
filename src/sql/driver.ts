import type { EntityManager, QueryRunner } from 'typeorm';
import type { HiddenValue } from './hidden-value.js';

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

/** What Latchkey needs of a way to reach the database. Deadlines, retries and settings are built on it, once for all. */
export interface Driver {
  readonly dialect: Dialect;
  /** The option that it comes from, for messages. */
  readonly option: 'dataSource' | 'database';
  /** The pool or data source, which several drivers may share. */
  readonly source: object;
  readonly poolSize: number;
  /** On PostgreSQL: where the tables go, and pg's own pool. */
  readonly schema?: string | undefined;
  readonly pgPool?: unknown;
  /** Throws if the app has yet to connect. */
  assertOpen?(): void;
  /** Only a connection that was asked for `forTransaction` has to be able to run one. */
  lease(forTransaction: boolean, ...callbacks: Callbacks<LeasedConnection>): void;
  /** As `transact()`, but for a savepoint in a transaction of the app. The app's other writes wait for `work`. */
  savepoint?<T>(runner: QueryRunner, work: (control: TransactionControl) => Promise<T>): Promise<T>;
  /** Closes only what Latchkey has opened. */
  close?(): Promise<void>;
}

/** One connection to the primary. It fails with the errors of the driver. */
export interface LeasedConnection {
  /** The driver's own object. */
  readonly client: unknown;
  /** Whether the app is using it too, for a transaction. Only TypeORM on SQLite shares one like that. */
  readonly isInTransaction?: () => boolean;
  readonly execute: (statement: Statement, ...callbacks: Callbacks<SqlResult<unknown>>) => void;
  /** Keeps the writes of others off the connection until `work` ends. */
  readonly transact: <T>(work: (control: TransactionControl) => Promise<T>) => Promise<T>;
  readonly release: () => void;
  /** Gives it up, even if the server is silent. It is released all the same. */
  readonly destroy: () => void;
}

/** Runs a statement of the app's hook, and notes its failure. */
export type HookGuard = <T>(statement: () => Promise<T>) => Promise<T>;

export interface TransactionControl {
  readonly client: unknown;
  /** What a hook of the app gets as `connection`, if that is not `client` itself. */
  readonly hookConnection?: () => unknown;
  readonly hookManager?: (guard: HookGuard) => EntityManager;
  /** On PostgreSQL at `READ COMMITTED`, as a stricter level would show rows as they were before the wait for a lock. */
  begin(): Promise<unknown>;
  commit(): Promise<unknown>;
  rollback(): Promise<unknown>;
  send(sql: string, values: unknown[]): Promise<SqlResult<unknown>>;
}

/** That of mysql2 and of pg. */
export const DEFAULT_POOL_SIZE = 10;

/** For a driver that knows of transactions only as statements. */
export function controlBySql(client: unknown, execute: LeasedConnection['execute'], begin: string): TransactionControl {
  const send = (sql: string, values: unknown[] = []): Promise<SqlResult<unknown>> =>
    new Promise((resolve, reject) => execute({ sql, values }, resolve, reject));
  return { client, send, begin: () => send(begin), commit: () => send('COMMIT'), rollback: () => send('ROLLBACK') };
}
