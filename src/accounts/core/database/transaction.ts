import type { EntityManager } from 'typeorm';
import { storeUnavailable } from '../../../errors.js';
import type { SqlResult } from '../../../stores/sql/leased-connection.js';
import { SqlDatabase, type Query, type SqlValue } from '../../../stores/sql/sql-database.js';
import { toPublic, type Account } from '../account/account.js';
import type { AccountHooks } from '../app-hooks.js';
import { Statements } from './statements.js';

const byManager = new WeakMap<EntityManager, Transaction>();

/** The statements of one transaction. Use nothing else meanwhile: the pool may have only this one connection. */
export class Transaction extends Statements {
  runningHook?: string;
  private readonly lastSteps: (() => Promise<void>)[] = [];
  private readonly waiting: (() => void)[] = [];

  constructor(
    private readonly db: SqlDatabase,
    private readonly query: Query,
    private readonly createManager: () => EntityManager,
  ) {
    super();
  }

  /** The transaction whose hook was given `manager`. */
  static of(manager: EntityManager): Transaction | undefined {
    return byManager.get(manager);
  }

  /** Runs a hook of the app, if it has one. */
  async runHook(name: string, hook: AccountHooks['onCreate'], account: Account): Promise<void> {
    if (!hook) return;
    const manager = this.createManager();
    byManager.set(manager, this);
    this.runningHook = name;
    try {
      await hook({ account: toPublic(account), manager });
    } finally {
      this.runningHook = undefined;
    }
  }

  /** Runs `work` as the last part of this transaction. A throw undoes all of it. */
  beforeCommit(work: () => Promise<void>): void {
    this.lastSteps.push(work);
  }

  async finish(): Promise<void> {
    for (const work of this.lastSteps) await work();
  }

  /** Runs `work` once what has been written is certain. */
  afterCommit(work: () => void): void {
    this.waiting.push(work);
  }

  committed(): void {
    for (const work of this.waiting) work();
  }

  protected execute<Row>(statement: (db: SqlDatabase) => string, values: SqlValue[]): Promise<SqlResult<Row>> {
    return this.query<Row>(statement(this.db), values).catch((cause: unknown) => {
      throw storeUnavailable(cause);
    });
  }
}
