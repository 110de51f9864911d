import { AsyncResource } from 'node:async_hooks';
import { Injectable, Logger } from '@nestjs/common';
import { storeUnavailable } from '../../../errors.js';
import { invalidOption } from '../../../options/checks.js';
import { OutageMonitor } from '../../../outage.js';
import type { SqlResult } from '../../../sql/driver.js';
import { prepareSchema, type Migration } from '../../../sql/migrations.js';
import { SqlDatabase, SqlError, type SqlValue } from '../../../sql/sql-database.js';
import { performance } from '../../../timers.js';
import { Preparation } from '../../../too-early.js';
import { Features } from '../feature-registry.js';
import type { Feature } from '../feature.js';
import { Sessions } from '../session-port.js';
import { join, type AppTransaction } from './app-transactions.js';
import { Statements } from './statements.js';
import type { Table } from './table.js';
import { asAttempt, RolledBack, Transaction } from './transaction.js';

/** The account tables in the app's database, wherever the sessions are. */
@Injectable()
export class AccountsDatabase extends Statements {
  private readonly outage: OutageMonitor;
  private readonly preparation = new Preparation(() => this.prepare());
  private readonly applied = new Set<string>();
  private readonly needed: Migration[];

  constructor(
    private readonly sessions: Sessions,
    private readonly features: Features,
  ) {
    super();
    this.outage = new OutageMonitor('The database of the accounts', (error) => sessions.reportStoreError(error));
    this.needed = features.on.flatMap(({ migrations = [], isOn }) =>
      migrations.map((migration) => ({ ...migration, needsOption: isOn !== undefined })),
    );
    sessions.declareMigrations(this.needed);
  }

  /** The first caller prepares the tables, as the app's own factories and hooks may come before this module's. */
  ready(): Promise<SqlDatabase> {
    return this.preparation.run();
  }

  get isFailing(): boolean {
    return this.outage.isFailing;
  }

  /** They include those of a feature that is off here but was on once, or that another instance has just turned on. */
  async tables(sql: Statements = this): Promise<readonly Table[]> {
    const owners = this.features.all.filter(({ tables }) => tables);
    const isThere = ({ migrations = [] }: Feature): boolean => migrations.every(({ name }) => this.applied.has(name));
    if (!owners.every(isThere)) await this.readApplied(sql);
    return owners.filter(isThere).flatMap(({ tables = [] }) => tables);
  }

  async hasRun({ name }: Migration, sql: Statements = this): Promise<boolean> {
    if (!this.applied.has(name)) await this.readApplied(sql);
    return this.applied.has(name);
  }

  /** For `Steps`. A throw undoes `work`, which runs again after a deadlock. It has the deadline of one statement. */
  async transaction<T>(work: (tx: Transaction) => Promise<T>, outer?: AppTransaction): Promise<T> {
    const db = await this.ready();
    let latest: Transaction | undefined;
    const noted = (tx: Transaction): Promise<T> => work((latest = tx));
    return (outer ? join(db, outer, noted) : this.transact(db, noted)).catch((error: unknown) => {
      if (!latest?.runningHook) throw error;
      new Logger('Latchkey').error(
        `"hooks.${latest.runningHook}" was still running when its transaction ran out of time. Query through its ` +
          '"manager" or "query", as another connection waits for that same transaction, and move slow work to an event.',
      );
      throw error;
    });
  }

  holds(): boolean {
    return false;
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

  private async readApplied(sql: Statements): Promise<void> {
    for (const { name } of await sql.select<{ name: string }>({ name: 'migrations' }, 'name', '', []))
      this.applied.add(name);
  }

  private async transact<T>(db: SqlDatabase, work: (tx: Transaction) => Promise<T>): Promise<T> {
    // The pool may call back in the context of another request, and the work has to know whose it is.
    const [tx, result] = await this.guard(db.transaction(AsyncResource.bind(asAttempt(db, work))));
    tx.committed();
    return result;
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
    const { sessions } = this;
    const driver = await sessions.requireDriver();
    if (!(await sessions.canListSessions())) {
      throw invalidOption(
        'store',
        "cannot list a user's sessions, which AccountsModule needs to end them. Use a SQL, Redis or file store.",
      );
    }
    const { tablePrefix, storeTimeout, schema: mode } = sessions.settings;
    const db = new SqlDatabase(driver, tablePrefix, storeTimeout);
    await prepareSchema(db, this.needed, mode);
    await db.requireUnicode();
    return db;
  }
}
