import { LatchkeyError } from '../../../errors.js';
import type { SqlResult } from '../../../sql/driver.js';
import { placeholders, SqlDatabase, SqlError, type SqlValue } from '../../../sql/sql-database.js';
import type { Table } from './table.js';

export type Columns = Record<string, SqlValue>;
/** Drivers give a `BIGINT` as a string or as a number. */
export type BigIntColumn = string | number;

/** What the database said, if `error` is the 503 that came of it. */
export const sqlErrorIn = (error: unknown): SqlError | undefined =>
  error instanceof LatchkeyError && error.cause instanceof SqlError ? error.cause : undefined;

export const isDuplicate = (error: unknown): boolean => sqlErrorIn(error)?.duplicate === true;

const equal = (columns: Columns, joint: string): string =>
  Object.keys(columns)
    .map((name) => `${name} = ?`)
    .join(joint);

/** The statements that accounts use, alone or within a transaction. Every failure becomes a 503. */
export abstract class Statements {
  protected abstract execute<Row>(
    statement: (db: SqlDatabase) => string,
    values: SqlValue[],
    isRead?: boolean,
  ): Promise<SqlResult<Row>>;

  /** Whether these statements run under the lock of this account or name. */
  abstract holds(id: string): boolean;

  /** `rest` follows the table's name. */
  select<Row>({ name }: Table, columns: string, rest: string, values: SqlValue[]): Promise<Row[]> {
    return this.read((db) => `SELECT ${columns} FROM ${db.table(name)} ${rest}`, values);
  }

  /** For a query that does not begin with one of our tables. */
  async read<Row>(statement: (db: SqlDatabase) => string, values: SqlValue[]): Promise<Row[]> {
    return (await this.execute<Row>(statement, values, true)).rows;
  }

  find<Row>(table: Table, columns: string, where: Columns): Promise<Row[]> {
    return this.select(table, columns, `WHERE ${equal(where, ' AND ')}`, Object.values(where));
  }

  /** Gives `false` if a unique column's value is taken. */
  async insert({ name, owner }: Table, row: Columns): Promise<boolean> {
    // The row could otherwise arrive after its owner's deletion, and stay.
    if (owner && !this.holds(row[owner] as string))
      throw new Error(`A row of ${name} needs a step that has locked its owner.`);
    const names = Object.keys(row);
    const into = `(${names.join(', ')}) VALUES (${placeholders(names.length)})`;
    // On PostgreSQL an error would end the whole transaction.
    const statement = (db: SqlDatabase): string =>
      `INSERT INTO ${db.table(name)} ${into}${db.dialect === 'postgres' ? ' ON CONFLICT DO NOTHING' : ''}`;
    try {
      return (await this.execute(statement, Object.values(row))).affected > 0;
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
      if (ids.length === 0) break;
      const deleted = await this.change(table, (name) => `DELETE FROM ${name} WHERE ${where}`, [...ids, ...values]);
      total += deleted;
      // A transaction's snapshot goes on showing rows that another one has deleted.
      if (ids.length < batch || deleted === 0) break;
    }
    return total;
  }

  /** Gives the number of rows that the statement matched. */
  async change(table: Table, statement: (name: string) => string, values: SqlValue[]): Promise<number> {
    return (await this.execute((db) => statement(db.table(table.name)), values)).affected;
  }
}
