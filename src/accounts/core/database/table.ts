import { SqlDatabase, type Query } from '../../../sql/sql-database.js';

/** Every table has the primary key `id`. */
export interface Table {
  /** Without the prefix. */
  readonly name: string;
  /** The column with the id of the account that a row belongs to. The rows are deleted with the account. */
  readonly owner?: string;
  /** The column with the time at which a sweep may delete a row. */
  readonly expiry?: string;
  /** For how long after that time the sweep spares it. */
  readonly keptFor?: number;
  /** What the owner's data export shows of each row, and under which name. Name no column that holds a secret. */
  readonly exported?: {
    readonly as: string;
    readonly columns: readonly string[];
    /** Those of `columns` that hold JSON. */
    readonly json?: readonly string[];
  };
}

/** Short-lived rows that count or mark something. */
export const COUNTERS: Table = { name: 'counters', expiry: 'expires_at' };

/** The types of columns, as each database spells them. */
export function columnTypes({ dialect }: SqlDatabase) {
  /** ASCII that is compared and sorted byte by byte. */
  const key = (length: number): string => `VARCHAR(${length})${dialect === 'postgres' ? ' COLLATE "C"' : ''}`;
  return {
    key,
    longText: dialect === 'mysql' ? 'MEDIUMTEXT' : 'TEXT',
    id: `${key(64)} NOT NULL`,
    text: `VARCHAR(255)${dialect === 'mysql' ? ' CHARACTER SET utf8mb4' : ''}`,
  };
}

/** Each index is its name and its columns. A name that ends in `_key` makes a unique one. */
type Indexes = Record<string, string>;

const describeIndexes = (db: SqlDatabase, table: string, indexes: Indexes) =>
  Object.entries(indexes).map(([index, on]) => ({
    kind: index.endsWith('_key') ? 'UNIQUE INDEX' : 'INDEX',
    index: db.identifier(`${table}_${index}`),
    on,
  }));

const createIndexes = (db: SqlDatabase, table: string, indexes: Indexes): string[] =>
  describeIndexes(db, table, indexes).map(
    ({ kind, index, on }) => `CREATE ${kind} IF NOT EXISTS ${index} ON ${db.table(table)} (${on})`,
  );

export function createTable(db: SqlDatabase, name: string, columns: string, indexes: Indexes): string[] {
  const table = db.table(name);
  if (db.dialect === 'mysql') {
    const inline = describeIndexes(db, name, indexes)
      .map(({ kind, index, on }) => `, ${kind} ${index} (${on})`)
      .join('');
    return [`CREATE TABLE IF NOT EXISTS ${table} (${columns}${inline}) ENGINE=InnoDB CHARSET=ascii COLLATE=ascii_bin`];
  }
  return [`CREATE TABLE IF NOT EXISTS ${table} (${columns})`, ...createIndexes(db, name, indexes)];
}

/** Only PostgreSQL has `IF NOT EXISTS` here. On the others, the runner of migrations passes over a column that exists. */
export const addColumn = (db: SqlDatabase, name: string, column: string): string =>
  `ALTER TABLE ${db.table(name)} ADD COLUMN ${db.dialect === 'postgres' ? 'IF NOT EXISTS ' : ''}${column}`;

/** For a table that exists. MySQL has no `IF NOT EXISTS` for an index, so it is asked which ones it has. */
export async function addIndexes(db: SqlDatabase, query: Query, name: string, indexes: Indexes): Promise<string[]> {
  if (db.dialect !== 'mysql') return createIndexes(db, name, indexes);
  const { rows } = await query<{ Key_name: string }>(`SHOW INDEX FROM ${db.table(name)}`);
  const missing = Object.entries(indexes).filter(
    ([index]) => !rows.some((row) => row.Key_name === `${db.prefix}${name}_${index}`),
  );
  return describeIndexes(db, name, Object.fromEntries(missing)).map(
    ({ kind, index, on }) => `CREATE ${kind} ${index} ON ${db.table(name)} (${on})`,
  );
}
