import { Injectable } from '@nestjs/common';
import { LatchkeyError, messageOf, storeUnavailable } from '../../errors.js';
import { Runtime } from '../../http/runtime.js';
import { invalidOption } from '../../options/checks.js';
import { StoreSetup } from '../../store-setup.js';
import { prepareSchema } from '../../stores/sql/migrations.js';
import { placeholders, SqlDatabase, SqlError, type SqlValue } from '../../stores/sql/sql-database.js';
import { accountMigrations } from './account-migrations.js';

export type Table = 'accounts' | 'links' | 'remembered' | 'identities' | 'counters';
export type Columns = Record<string, SqlValue>;
/** Drivers give a `BIGINT` as a string or as a number. */
export type BigIntColumn = string | number;

export const isDuplicate = (error: unknown): boolean =>
  error instanceof LatchkeyError && error.cause instanceof SqlError && error.cause.duplicate;

const equal = (columns: Columns, joint: string): string =>
  Object.keys(columns)
    .map((name) => `${name} = ?`)
    .join(joint);

/** The account tables in the app's `DataSource`, wherever the sessions are. Every failure becomes a 503. */
@Injectable()
export class AccountsDatabase {
  private preparing?: Promise<SqlDatabase>;
  private failing = false;

  constructor(
    private readonly runtime: Runtime,
    private readonly setup: StoreSetup,
  ) {}

  /** The first caller prepares the tables, as the app's own `onModuleInit` may come before this module's. */
  ready(): Promise<SqlDatabase> {
    return (this.preparing ??= this.prepare());
  }

  get isFailing(): boolean {
    return this.failing;
  }

  /** `rest` follows the table's name. */
  async select<Row>(table: Table, columns: string, rest: string, values: SqlValue[]): Promise<Row[]> {
    const db = await this.ready();
    const read = () => db.query<Row>(`SELECT ${columns} FROM ${db.table(table)} ${rest}`, values);
    const started = performance.now();
    // A pooled connection may have died while it was idle, and reading twice does no harm.
    const twice = read().catch((error: unknown) => {
      if (performance.now() - started > db.timeout / 2) throw error;
      return read();
    });
    return (await this.guard(twice)).rows;
  }

  find<Row>(table: Table, columns: string, where: Columns): Promise<Row[]> {
    return this.select(table, columns, `WHERE ${equal(where, ' AND ')}`, Object.values(where));
  }

  /** Gives `false` if a unique column's value is taken. */
  async insert(table: Table, row: Columns): Promise<boolean> {
    const names = Object.keys(row);
    const into = `(${names.join(', ')}) VALUES (${placeholders(names.length)})`;
    try {
      await this.change(table, (name) => `INSERT INTO ${name} ${into}`, Object.values(row));
      return true;
    } catch (error) {
      if (isDuplicate(error)) return false;
      throw error;
    }
  }

  /** Gives whether a row matched, so that `where` makes it a compare-and-swap. */
  async update(table: Table, set: Columns, where: Columns): Promise<boolean> {
    const statement = (name: string): string => `UPDATE ${name} SET ${equal(set, ', ')} WHERE ${equal(where, ' AND ')}`;
    return (await this.change(table, statement, [...Object.values(set), ...Object.values(where)])) > 0;
  }

  /** Of parallel calls for one row, exactly one gives `true`. */
  async delete(table: Table, where: Columns): Promise<boolean> {
    const statement = (name: string): string => `DELETE FROM ${name} WHERE ${equal(where, ' AND ')}`;
    return (await this.change(table, statement, Object.values(where))) > 0;
  }

  /** Finds without locking, then deletes by primary key, so that it takes its locks as every other write does. */
  async deleteAll(table: Table, condition: string, values: SqlValue[], goOn = () => true): Promise<number> {
    const batch = 500;
    let total = 0;
    while (goOn()) {
      const rows = await this.select<{ id: string }>(table, 'id', `WHERE ${condition} LIMIT ${batch}`, values);
      const where = `id IN (${placeholders(rows.length)}) AND ${condition}`;
      const ids = rows.map(({ id }) => id);
      if (ids.length > 0)
        total += await this.change(table, (it) => `DELETE FROM ${it} WHERE ${where}`, [...ids, ...values]);
      if (ids.length < batch) break;
    }
    return total;
  }

  /** Gives the number of rows that the statement matched. */
  async change(table: Table, statement: (name: string) => string, values: SqlValue[]): Promise<number> {
    const db = await this.ready();
    return (await this.guard(db.query(statement(db.table(table)), values))).affected;
  }

  private async guard<T>(work: Promise<T>): Promise<T> {
    const { logger, engine } = this.runtime;
    try {
      const result = await work;
      if (this.failing) logger.log('The database of the accounts answers again.');
      this.failing = false;
      return result;
    } catch (cause) {
      const error = storeUnavailable(cause);
      if (isDuplicate(error)) throw error;
      if (!this.failing) logger.warn(`The database of the accounts is failing: ${JSON.stringify(messageOf(cause))}`);
      this.failing = true;
      engine.events.emit('storeError', { error });
      throw error;
    }
  }

  private async prepare(): Promise<SqlDatabase> {
    const { settings, engine } = this.runtime;
    const dataSource = this.setup.findDataSource();
    if (!dataSource) {
      throw invalidOption('dataSource', 'is needed by AccountsModule. Import TypeOrmModule.forRoot(), or set it.');
    }
    await this.setup.ready();
    if (!engine.store.supports('list')) {
      throw invalidOption(
        'store',
        "cannot list a user's sessions, which AccountsModule needs to end them. Use a SQL, Redis or file store.",
      );
    }
    const db = new SqlDatabase(dataSource, settings.tablePrefix, settings.storeTimeout);
    await prepareSchema(db, accountMigrations, settings.schema);
    await db.requireUnicode();
    return db;
  }
}
