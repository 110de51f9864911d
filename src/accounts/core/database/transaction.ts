import type { EntityManager } from 'typeorm';
import { LatchkeyError, storeUnavailable } from '../../../errors.js';
import type { SqlResult } from '../../../sql/driver.js';
import { placeholders, SqlDatabase, TransactionWork, type Query, type SqlValue } from '../../../sql/sql-database.js';
import type { HookAccess } from '../../../sql/sql-transaction.js';
import type { StepAccess } from '../app-hooks.js';
import { sqlErrorIn, Statements } from './statements.js';
import { COUNTERS, type Table } from './table.js';
import { within } from '../session-port.js';
import { patiently } from '../../../sql/lock-waits.js';

export type LockMode = 'own' | 'shared';

/** PostgreSQL's stronger lock would hold up the app's rows that refer to this one. */
const ROW_LOCKS = {
  mysql: { own: 'FOR UPDATE', shared: 'LOCK IN SHARE MODE' },
  postgres: { own: 'FOR NO KEY UPDATE', shared: 'FOR SHARE' },
  sqlite: { own: '', shared: '' },
};
const LOCK_ROW_LIFETIME = 86_400_000;

const byManager = new WeakMap<EntityManager, Transaction>();

/** The statements of one transaction. Use nothing else meanwhile: the pool may have only this one connection. */
export class Transaction extends Statements {
  runningHook?: string;
  private readonly held = new Map<string, LockMode>();
  private hasRead = false;
  private readonly lastSteps: (() => Promise<void>)[] = [];
  private readonly waiting: (() => void)[] = [];

  constructor(
    private readonly db: SqlDatabase,
    private readonly query: Query,
    private readonly forHooks: HookAccess,
  ) {
    super();
  }

  /** The transaction whose hook was given `manager`. */
  static of(manager: EntityManager): Transaction | undefined {
    return byManager.get(manager);
  }

  holds(id: string): boolean {
    return this.held.has(id);
  }

  owns(id: string): boolean {
    return this.held.get(id) === 'own';
  }

  /** For a row that this transaction has inserted, or that only the holder of another of its locks may change. */
  noteHeld(id: string): void {
    this.held.set(id, 'own');
  }

  /** Holds a row until the transaction ends, and gives it as it is now. A shared lock only keeps it from changing. */
  async lock<Row>(table: Table, columns: string, id: string, mode: LockMode): Promise<Row | undefined> {
    const [row] = await this.selectHolding<Row>(table, columns, 'WHERE id = ?', [id], mode);
    if (row) this.held.set(id, mode);
    return row;
  }

  /** Keeps many rows from changing, with one statement. */
  async shareAll(table: Table, ids: string[]): Promise<void> {
    await this.selectHolding(table, 'id', `WHERE id IN (${placeholders(ids.length)}) ORDER BY id`, ids, 'shared');
  }

  /** As `select()`, and holds the rows. Unlike a plain read on MySQL, it gives them as they are now. */
  selectHolding<Row>(table: Table, columns: string, rest: string, values: SqlValue[], mode: LockMode): Promise<Row[]> {
    return this.selectLocking(table, columns, `${rest} ${ROW_LOCKS[this.db.dialect][mode]}`, values);
  }

  /** As `select()`, where `rest` asks for a lock. The server stops waiting for it soon after we do. */
  async selectLocking<Row>({ name }: Table, columns: string, rest: string, values: SqlValue[]): Promise<Row[]> {
    const statement = (db: SqlDatabase): string => `${patiently(db)}SELECT ${columns} FROM ${db.table(name)} ${rest}`;
    return (await this.execute<Row>(statement, values)).rows;
  }

  /** SQLite has one writer at a time, and does not let a transaction that has read wait for its turn. */
  async becomeWriter(): Promise<void> {
    if (this.db.dialect === 'sqlite')
      await this.change(COUNTERS, (name) => `UPDATE ${name} SET id = id WHERE id = ''`, []);
  }

  /**
   * Takes turns on something that has no row of its own. It comes after the locks of accounts, and before any read. The
   * lock is that of a row among the counters, so it ends with its holder.
   */
  async lockName(name: string): Promise<void> {
    // MySQL shows all later reads what the first one saw.
    if (this.hasRead) throw new Error(`The lock "${name}" comes after a read.`);
    const orUpdate = this.db.dialect === 'mysql' ? 'ON DUPLICATE KEY UPDATE' : 'ON CONFLICT (id) DO UPDATE SET';
    const upsert = (table: string): string =>
      `${patiently(this.db)}INSERT INTO ${table} (id, hits, expires_at) VALUES (?, 0, ?) ${orUpdate} expires_at = ?`;
    const expiry = Date.now() + LOCK_ROW_LIFETIME;
    await this.change(COUNTERS, upsert, [`lock ${name}`, expiry, expiry]);
    this.held.set(name, 'own');
  }

  /** Runs a hook of the app, if it has one, and gives its answer. */
  async runHook<Facts extends object>(
    name: string,
    hook: ((step: Facts & StepAccess) => unknown) | undefined,
    facts: Facts,
  ): Promise<unknown> {
    if (!hook) return undefined;
    const step = Object.assign(this.stepAccess(), facts);
    this.runningHook = name;
    const call = async (): Promise<unknown> => await hook(step);
    const running = call().finally(() => (this.runningHook = undefined));
    // Within the app's transaction there is no other deadline, and the app's own statements wait for this hook.
    const answer = await within(this.db.timeout, running).catch((error: unknown) => {
      throw this.runningHook ? storeUnavailable(error) : error;
    });
    await this.forHooks.assertStillOpen().catch((error: unknown) => {
      throw error instanceof LatchkeyError ? error : storeUnavailable(error);
    });
    return answer;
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

  protected execute<Row>(
    statement: (db: SqlDatabase) => string,
    values: SqlValue[],
    isRead = false,
  ): Promise<SqlResult<Row>> {
    this.hasRead ||= isRead;
    return this.query<Row>(statement(this.db), values).catch((cause: unknown) => {
      throw storeUnavailable(cause);
    });
  }

  private stepAccess(): StepAccess {
    const { forHooks } = this;
    const manager = forHooks.manager();
    if (manager) byManager.set(manager, this);
    return Object.defineProperties({ query: forHooks.query } as StepAccess, {
      connection: { enumerable: true, get: () => forHooks.connection() },
      // A hook that copies or logs all that it is given must not meet the error.
      manager: manager ? { enumerable: true, writable: true, value: manager } : { get: refuseManager },
    });
  }
}

function refuseManager(): never {
  throw new LatchkeyError(
    'NOT_SUPPORTED',
    'A hook asks for "manager", which is TypeORM\'s, but the app uses the option "database". Use "query" or "connection".',
  );
}

/** Carries an error that is not the database's out of a transaction. */
export class RolledBack extends Error {}

export const asAttempt =
  <T>(db: SqlDatabase, work: (tx: Transaction) => Promise<T>): TransactionWork<[Transaction, T]> =>
  async (query, forHooks) => {
    const tx = new Transaction(db, query, forHooks);
    try {
      await tx.becomeWriter();
      const result = await work(tx);
      await tx.finish();
      return [tx, result];
    } catch (cause) {
      throw sqlErrorIn(cause) ?? new RolledBack('', { cause });
    }
  };
