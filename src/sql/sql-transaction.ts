import type { EntityManager } from 'typeorm';
import { invalidArgument, LatchkeyError } from '../errors.js';
import type { Dialect, HookGuard, Query, TransactionControl } from './driver.js';
import { postgresStatus } from './drivers/pg-clients.js';
import { fromHook, toHook, type HookQuery } from './hook-statements.js';
import { IN_TRANSACTION } from './mysql-text.js';
import { SqlError, withoutStatement } from './sql-error.js';

/** The ways of the app's hooks into a transaction. */
export interface HookAccess {
  readonly query: HookQuery;
  /** There is none without TypeORM. */
  manager(): EntityManager | undefined;
  connection(): unknown;
  /** Call it after each hook. It may have ended the transaction in a way that we did not see. */
  assertStillOpen(): Promise<void>;
}

export type TransactionWork<T> = (query: Query, forHooks: HookAccess) => Promise<T>;

const asSqlError = (cause: unknown): Promise<never> => Promise.reject(new SqlError(cause));

const endedByHook = (): LatchkeyError =>
  invalidArgument(
    'A hook has ended the transaction that it runs in. It must not begin, commit or roll back one, nor catch a deadlock.',
  );

const spoiltByHook = (): LatchkeyError =>
  invalidArgument(
    'A hook has caught an error of PostgreSQL, which then refuses the rest of the transaction. Use ON CONFLICT or a savepoint.',
  );

function isInSqliteTransaction(client: unknown): boolean {
  const database = client as { open?: boolean; inTransaction?: boolean };
  // Asked once it is closed, libsql ends the process.
  return database.open !== false && database.inTransaction !== false;
}

/** One attempt at a transaction or a savepoint. */
export class SqlTransaction {
  /** Why no further statement may run. It would be outside the transaction, and so could not be undone. */
  private stopped?: Error;
  private hookHasFailed = false;
  private hookHasSent = false;
  private isOpen = false;
  private hookManager?: EntityManager | undefined;

  constructor(
    private readonly control: TransactionControl,
    private readonly dialect: Dialect,
  ) {}

  async run<T>(work: TransactionWork<T>): Promise<T> {
    await this.control.begin().catch(asSqlError);
    this.isOpen = true;
    try {
      if (this.stopped) throw this.stopped;
      const result = await work(this.query, this.hookAccess());
      // After an error that a hook has caught, PostgreSQL would take the commit for a rollback, and say nothing.
      if (this.hookHasFailed) await this.query('SELECT 1');
      await this.unlessStopped(() => this.control.commit().catch(asSqlError));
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
    await this.control.rollback().catch(() => undefined);
  }

  private readonly query = ((sql, values = []) =>
    this.unlessStopped(() => this.control.send(sql, values).catch(asSqlError))) as Query;

  private unlessStopped<T>(statement: () => Promise<T>): Promise<T> {
    return this.stopped ? Promise.reject(this.stopped) : statement();
  }

  private hookAccess(): HookAccess {
    const { control, dialect } = this;
    const noteFailure = (cause: unknown): never => {
      const error = new SqlError(cause);
      this.hookHasFailed = true;
      // MySQL has rolled the whole transaction back, whether or not the hook lets the error through.
      if (error.deadlock) this.stopped ??= error;
      // A lost connection is an outage, and no mistake of the app. SQLite rolls back by itself after some errors.
      if (dialect === 'sqlite' ? !isInSqliteTransaction(control.client) : !error.refused) this.stopped ??= error;
      throw cause;
    };
    const guard: HookGuard = (statement) => this.unlessStopped(() => statement().catch(noteFailure));
    return {
      query: async (sql, values = []) => {
        const statement = fromHook(dialect, control, sql, values);
        this.hookHasSent = true;
        const sending = guard(() => control.send(...statement));
        return toHook(sql, await sending.catch((error: unknown) => Promise.reject(withoutStatement(error) as Error)));
      },
      manager: () => (this.hookManager ??= control.hookManager?.(guard)),
      connection: () => {
        this.hookHasSent = true;
        return control.hookConnection?.() ?? control.client;
      },
      assertStillOpen: async () => {
        if ((this.hookHasSent || this.hookHasFailed) && (await this.hasEnded())) throw endedByHook();
      },
    };
  }

  private async hasEnded(): Promise<boolean> {
    const { client } = this.control;
    if (this.dialect === 'sqlite') return !isInSqliteTransaction(client);
    if (this.dialect === 'mysql') return !(((await this.query('DO 0')).serverStatus ?? 0) & IN_TRANSACTION);
    await this.query('SELECT 1').catch((error: unknown) => {
      throw error instanceof SqlError && error.followsFailure ? spoiltByHook() : error;
    });
    return postgresStatus(client) === 'I';
  }
}
