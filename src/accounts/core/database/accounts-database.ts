import { AsyncResource } from 'node:async_hooks';
import { Injectable, Logger } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import { invalidArgument, storeUnavailable } from '../../../errors.js';
import { invalidOption } from '../../../options/checks.js';
import { OutageMonitor } from '../../../outage.js';
import type { SqlResult } from '../../../stores/sql/leased-connection.js';
import { appliedMigrations, prepareSchema } from '../../../stores/sql/migrations.js';
import { SqlDatabase, SqlError, type SqlValue, type TransactionWork } from '../../../stores/sql/sql-database.js';
import { Features } from '../feature-registry.js';
import { Sessions } from '../session-port.js';
import { afterAppCommits } from './app-transactions.js';
import { sqlErrorIn, Statements } from './statements.js';
import type { Table } from './table.js';
import { Transaction } from './transaction.js';

/** Carries an error that is not the database's out of a transaction. */
class RolledBack extends Error {}

class Rehearsed extends Error {
  constructor(readonly result: unknown) {
    super();
  }
}

/** The pool may call back in the context of another request, and the work has to know whose it is. */
const asAttempt = <T>(db: SqlDatabase, work: (tx: Transaction) => Promise<T>): TransactionWork<[Transaction, T]> =>
  AsyncResource.bind<TransactionWork<[Transaction, T]>, unknown>(async (query, manager) => {
    const tx = new Transaction(db, query, manager);
    try {
      const result = await work(tx);
      await tx.finish();
      return [tx, result];
    } catch (cause) {
      throw sqlErrorIn(cause) ?? new RolledBack('', { cause });
    }
  });

/** The account tables in the app's `DataSource`, wherever the sessions are. */
@Injectable()
export class AccountsDatabase extends Statements {
  private readonly outage: OutageMonitor;
  private preparing?: Promise<SqlDatabase>;
  private existing: readonly Table[] = [];

  constructor(
    private readonly sessions: Sessions,
    private readonly features: Features,
  ) {
    super();
    this.outage = new OutageMonitor('The database of the accounts', (error) => sessions.reportStoreError(error));
  }

  /** The first caller prepares the tables, as the app's own `onModuleInit` may come before this module's. */
  ready(): Promise<SqlDatabase> {
    return (this.preparing ??= this.prepare());
  }

  get isFailing(): boolean {
    return this.outage.isFailing;
  }

  /** They include those of a feature that is off here but was on once, or is on in another instance. */
  async tables(): Promise<readonly Table[]> {
    await this.ready();
    return this.existing;
  }

  /** A throw undoes `work`, which runs again after a deadlock. It has the deadline of one statement, so hash before. */
  async transaction<T>(work: (tx: Transaction) => Promise<T>): Promise<T> {
    const db = await this.ready();
    let latest: Transaction | undefined;
    const attempt = asAttempt(db, (tx) => work((latest = tx)));
    const [tx, result] = await this.guard(db.transaction(attempt)).catch((error: unknown) => {
      if (!latest?.runningHook) throw error;
      new Logger('Latchkey').error(
        `"hooks.${latest.runningHook}" was still running when its transaction ran out of time. Query through its ` +
          '"manager", as a repository waits for that same transaction, and move slow work to an event.',
      );
      throw error;
    });
    tx.committed();
    return result;
  }

  /** Gives what `work` would give or throw, and undoes it. */
  rehearse<T>(work: (tx: Transaction) => Promise<T>): Promise<T> {
    return this.transaction<T>(async (tx) => Promise.reject(new Rehearsed(await work(tx)))).catch((error: unknown) => {
      if (error instanceof Rehearsed) return error.result as T;
      throw error;
    });
  }

  /** As `transaction()`, but within the one that `manager` is in, if it is in one. */
  async join<T>(manager: EntityManager, work: (tx: Transaction) => Promise<T>): Promise<T> {
    if (typeof (manager as Partial<EntityManager>).transaction !== 'function') {
      throw invalidArgument('"manager" must be the EntityManager that dataSource.transaction() gives.');
    }
    const runner = manager.queryRunner;
    if (!runner?.isTransactionActive) return this.transaction(work);
    const db = await this.ready();
    const [tx, result] = await this.guard(db.savepoint(runner, asAttempt(db, work)));
    const outer = Transaction.of(manager);
    if (outer) outer.afterCommit(() => tx.committed());
    else afterAppCommits(runner, () => tx.committed());
    return result;
  }

  protected async execute<Row>(statement: (db: SqlDatabase) => string, values: SqlValue[], isRead = false) {
    const db = await this.ready();
    const send = (): Promise<SqlResult<Row>> => db.query<Row>(statement(db), values);
    if (!isRead) return this.guard(send());
    const started = performance.now();
    // A pooled connection may have died while it was idle, and reading twice does no harm.
    const retry = (error: unknown): Promise<SqlResult<Row>> => {
      if (performance.now() - started > db.timeout / 2) throw error;
      return send();
    };
    return this.guard(send().catch(retry));
  }

  private async guard<T>(work: Promise<T>): Promise<T> {
    try {
      const result = await work;
      this.outage.noteAnswer();
      return result;
    } catch (cause) {
      if (cause instanceof RolledBack) throw cause.cause;
      const isAnswer = cause instanceof SqlError && (cause.duplicate || cause.referenced);
      throw isAnswer ? storeUnavailable(cause) : this.outage.noteFailure(cause);
    }
  }

  private async prepare(): Promise<SqlDatabase> {
    const { sessions, features } = this;
    const dataSource = sessions.findDataSource();
    if (!dataSource) {
      throw invalidOption('dataSource', 'is needed by AccountsModule. Import TypeOrmModule.forRoot(), or set it.');
    }
    if (!(await sessions.canListSessions())) {
      throw invalidOption(
        'store',
        "cannot list a user's sessions, which AccountsModule needs to end them. Use a SQL, Redis or file store.",
      );
    }
    const { tablePrefix, storeTimeout, schema: mode } = sessions.settings;
    const db = new SqlDatabase(dataSource, tablePrefix, storeTimeout);
    const needed = features.on.flatMap(({ migrations = [] }) => migrations);
    await prepareSchema(db, needed, mode);
    await db.requireUnicode();
    const applied = await appliedMigrations(db);
    this.existing = features.all
      .filter(({ migrations = [] }) => migrations.every(({ name }) => applied.includes(name)))
      .flatMap(({ tables = [] }) => tables);
    return db;
  }
}
