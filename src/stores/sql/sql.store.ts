import { AsyncResource } from 'node:async_hooks';
import { LatchkeyError } from '../../errors.js';
import type { Driver } from '../../sql/driver.js';
import { Batcher } from '../batcher.js';
import type { SessionRecord, SessionStore, StoreSettings } from '../session-store.js';
import { indexHint } from '../../sql/index-hint.js';
import { patiently } from '../../sql/lock-waits.js';
import { prepareSchema } from '../../sql/migrations.js';
import { readerWithOwners, type OwnerTable } from './owner-join.js';
import { insertSessions } from './session-inserts.js';
import { sessionReader } from './session-reads.js';
import { deleteSessions, removeSessions } from './session-removal.js';
import { COLUMNS, sessionMigrations, toRecord, type SessionRow } from './session-table.js';
import { sessionUpdater } from './session-writes.js';
import { SqlDatabase } from '../../sql/sql-database.js';

interface Batchers {
  reads: Batcher<string, SessionRecord | undefined>;
  inserts: Batcher<SessionRecord, boolean>;
  writes: Batcher<SessionRecord, boolean | undefined>;
}

/** Sessions in MySQL, MariaDB, PostgreSQL or SQLite. */
export class SqlStore implements SessionStore {
  // Under their own names, these would meet the members of an app's subclass.
  private readonly options: { driver: () => Driver | Promise<Driver>; tablePrefix: string };
  private readonly batchers = new Map<string, Batchers>();
  private readonly bootScope = new AsyncResource('LatchkeyStore');
  private database?: SqlDatabase;
  private owners?: OwnerTable;
  private observeBatches: StoreSettings['observeBatches'];

  /** @internal */
  constructor(driver: () => Driver | Promise<Driver>, tablePrefix: string) {
    this.options = { driver, tablePrefix };
  }

  async init(settings: StoreSettings): Promise<void> {
    // In the signature, the internal one would get into the published types.
    const { timeout, schema, observeBatches } = settings;
    const database = new SqlDatabase(await this.options.driver(), this.options.tablePrefix, timeout);
    await prepareSchema(database, sessionMigrations, schema);
    this.database = database;
    this.observeBatches = observeBatches;
  }

  /**
   * From here on a session may be loaded with its `ownerRow`.
   *
   * @internal
   */
  joinOwners(owners: OwnerTable): void {
    this.owners = owners;
    this.batchers.clear();
  }

  load(namespace: string, key: string): Promise<SessionRecord | undefined> {
    return this.batchersOf(namespace).reads.add(key);
  }

  create(namespace: string, record: SessionRecord): Promise<boolean> {
    return this.batchersOf(namespace).inserts.add(record);
  }

  update(namespace: string, record: SessionRecord): Promise<boolean | undefined> {
    return this.batchersOf(namespace).writes.add(record);
  }

  async delete(namespace: string, key: string, version?: number): Promise<boolean> {
    const statement = `${patiently(this.db)}DELETE FROM ${this.table} WHERE id = ? AND namespace = ?`;
    const { affected } = await (version === undefined
      ? this.db.query(statement, [key, namespace])
      : this.db.query(`${statement} AND version = ?`, [key, namespace, version]));
    return affected > 0;
  }

  async deleteMany(namespace: string, keys: readonly string[]): Promise<string[]> {
    if (this.delete === SqlStore.prototype.delete) return deleteSessions(this.db, namespace, keys);
    // A subclass may count on its own method, as one with a cache would.
    const deleted: string[] = [];
    for (const key of keys) if (await this.delete(namespace, key)) deleted.push(key);
    return deleted;
  }

  async list(namespace: string, owner: string): Promise<SessionRecord[]> {
    const hint = indexHint(this.db, 'sessions_owner');
    const { rows } = await this.db.query<SessionRow>(
      `SELECT ${COLUMNS} FROM ${this.table} ${hint}WHERE owner = ? AND namespace = ? AND marker = 0`,
      [owner, namespace],
    );
    return rows.map((row) => toRecord(row.id, row));
  }

  async count(namespace: string, now: number): Promise<number> {
    const { rows } = await this.db.query<{ sessions: string | number }>(
      `SELECT COUNT(*) AS sessions FROM ${this.table} WHERE namespace = ? AND expires_at > ? AND marker = 0`,
      [namespace, now],
    );
    return Number(rows[0]?.sessions);
  }

  clear(namespace: string, limit: number): Promise<number> {
    // Without statistics PostgreSQL takes `=` for rare and `<>` for common, which is right here.
    const condition = 'marker <> 1 AND expires_at >= ?';
    return removeSessions(this.db, namespace, condition, Number.MIN_SAFE_INTEGER, limit);
  }

  sweep(namespace: string, now: number, limit: number): Promise<number> {
    return removeSessions(this.db, namespace, 'expires_at <= ?', now, limit);
  }

  private batchersOf(namespace: string): Batchers {
    let batchers = this.batchers.get(namespace);
    if (!batchers) {
      batchers = this.bootScope.runInAsyncScope(() =>
        createBatchers(this.db, namespace, this.observeBatches, this.owners),
      );
      this.batchers.set(namespace, batchers);
    }
    return batchers;
  }

  private get db(): SqlDatabase {
    if (!this.database) throw new LatchkeyError('NOT_READY', 'Call init() on the store before using it.');
    return this.database;
  }

  private get table(): string {
    return this.db.table('sessions');
  }
}

function createBatchers(
  db: SqlDatabase,
  namespace: string,
  observe: StoreSettings['observeBatches'],
  owners?: OwnerTable,
): Batchers {
  const { timeout } = db;
  const read = sessionReader(db, namespace);
  return {
    reads: new Batcher({
      run: owners ? readerWithOwners(db, namespace, owners, read) : read,
      rescue: read,
      timeout,
      observer: observe?.('load'),
    }),
    inserts: new Batcher({
      run: (records) => insertSessions(db, namespace, records),
      timeout,
      observer: observe?.('create'),
    }),
    writes: new Batcher({
      run: sessionUpdater(db, namespace),
      // "Cannot tell" makes each writer look and try again. One alone may be waiting for its row, and has to go on.
      rescue: (records) => Promise.resolve(records.length > 1 ? records.map(() => undefined) : []),
      timeout,
      observer: observe?.('update'),
    }),
  };
}
