import type { DataSource, EntityManager, QueryRunner } from 'typeorm';
import { queryOn, type Dialect, type Query } from './driver.js';
import { copyOf } from './drivers/typeorm/shared-runners.js';
import { SqlError } from './sql-error.js';

/** `manager` is for the app's hooks, and is made only if one asks. */
export type TransactionWork<T> = (query: Query, manager: () => EntityManager) => Promise<T>;

const asSqlError = (cause: unknown): Promise<never> => Promise.reject(new SqlError(cause));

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
    // At a stricter level, PostgreSQL would show rows as they were before the wait for a lock.
    await this.runner.startTransaction(this.dialect === 'postgres' ? 'READ COMMITTED' : undefined).catch(asSqlError);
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

  giveUp(reject: (error: Error) => void): void {
    void this.end().then(() => reject(new Error('The transaction ran out of time.')));
  }

  /** Rolls back what is not committed, and refuses every later statement. */
  private async end(): Promise<void> {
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
