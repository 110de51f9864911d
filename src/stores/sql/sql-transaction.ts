import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { DataSource, EntityManager, QueryRunner } from 'typeorm';
import { queryOn, type Dialect, type Query } from './leased-connection.js';
import { SqlError } from './sql-error.js';

/** `manager` is for the app's hooks, and is made only if one asks. */
export type TransactionWork<T> = (query: Query, manager: () => EntityManager) => Promise<T>;

const asSqlError = (cause: unknown): Promise<never> => Promise.reject(new SqlError(cause));

/** A runner on the same connection, with a state of its own and none of the methods that were wrapped on the first. */
function copyOf(runner: QueryRunner): QueryRunner {
  const state = Object.entries(runner).filter(([, value]) => typeof value !== 'function');
  const copy = Object.create(Object.getPrototypeOf(runner) as object) as QueryRunner;
  const Broadcaster = runner.broadcaster.constructor as new (runner: QueryRunner) => unknown;
  return Object.assign(copy, Object.fromEntries(state), { broadcaster: new Broadcaster(copy) });
}

/** One attempt at a transaction, or at a savepoint if the runner is in one. */
export class SqlTransaction {
  /** Why no further statement may run. It would be outside the transaction, and so could not be undone. */
  private stopped?: Error;
  private hookHasFailed = false;
  private isOpen = false;
  private hookManager?: EntityManager;

  constructor(
    private readonly dataSource: DataSource,
    private readonly runner: QueryRunner,
    private readonly dialect: Dialect,
  ) {}

  async run<T>(work: TransactionWork<T>): Promise<T> {
    const query = ((sql, values = []) =>
      this.unlessStopped(() => queryOn(this.runner, this.dialect, sql, values).catch(asSqlError))) as Query;
    await this.runner.startTransaction().catch(asSqlError);
    this.isOpen = true;
    try {
      const result = await work(query, () => (this.hookManager ??= this.createHookManager()));
      // After an error that a hook has caught, PostgreSQL would take the commit for a rollback, and say nothing.
      if (this.hookHasFailed) await query('SELECT 1');
      await this.unlessStopped(() => this.runner.commitTransaction().catch(asSqlError));
      this.isOpen = false;
      return result;
    } catch (error) {
      throw this.stopped ?? error;
    } finally {
      await this.end();
    }
  }

  /** Rolls back what is not committed, and refuses every later statement. */
  async end(): Promise<void> {
    this.stopped ??= new Error("Latchkey's transaction has ended, or has run out of time.");
    if (!this.isOpen) return;
    this.isOpen = false;
    await this.runner.rollbackTransaction().catch(() => undefined);
  }

  private unlessStopped<T>(statement: () => Promise<T>): Promise<T> {
    return this.stopped ? Promise.reject(this.stopped) : statement();
  }

  private createHookManager(): EntityManager {
    const { runner } = this;
    const noteFailure = (cause: unknown): never => {
      const error = new SqlError(cause);
      this.hookHasFailed = true;
      // MySQL has rolled the whole transaction back, whether or not the hook lets the error through.
      if (error.deadlock) this.stopped ??= error;
      throw cause;
    };
    const query = (...args: Parameters<QueryRunner['query']>): Promise<unknown> =>
      this.unlessStopped(() => runner.query(...args).catch(noteFailure));
    return this.dataSource.createEntityManager(Object.assign(copyOf(runner), { query }));
  }
}

type Line = WeakMap<QueryRunner, Promise<unknown>>;

const takingTurns =
  (line: Line) =>
  <T>(runner: QueryRunner, work: () => Promise<T>): Promise<T> => {
    const result = (line.get(runner) ?? Promise.resolve()).then(work);
    line.set(runner, Promise.allSettled([result]));
    return result;
  };

/** TypeORM numbers a runner's savepoints with one counter, so two of ours must not overlap. */
export const inSavepointTurn = takingTurns(new WeakMap());
/** A line of its own, as a transaction waits here for the app's to end, and that may wait for a savepoint. */
const inExclusiveTurn = takingTurns(new WeakMap());

/**
 * The whole app shares SQLite's one connection, so any write would join our transaction and be undone with it. This
 * waits for the app's transaction, and then holds back all writes but those of the runner that `work` is given.
 */
export function exclusively<T>(shared: QueryRunner, work: (runner: QueryRunner) => Promise<T>): Promise<T> {
  return inExclusiveTurn(shared, async () => {
    while (shared.isTransactionActive) await sleep(2);
    const [own, usual] = [copyOf(shared), Object.getOwnPropertyDescriptor(shared, 'query')];
    const send = shared.query.bind(shared) as (...args: unknown[]) => Promise<unknown>;
    // Statements that are on their way run first.
    const working = nextTurn().then(() => work(own));
    // They are let go one by one, or a later BEGIN could overtake a write and take it into its transaction.
    let heldBack: Promise<unknown> = Promise.allSettled([working]);
    const query = (sql: string, ...rest: unknown[]): Promise<unknown> => {
      if (/^\s*SELECT\b/i.test(sql)) return send(sql, ...rest);
      const result = heldBack.then(() => send(sql, ...rest));
      heldBack = Promise.allSettled([result]);
      return result;
    };
    Object.assign(shared, { query });
    try {
      return await working;
    } finally {
      if (usual) Object.defineProperty(shared, 'query', usual);
      else Reflect.deleteProperty(shared, 'query');
      await heldBack;
    }
  });
}
