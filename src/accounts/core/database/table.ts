import { SqlDatabase } from '../../../stores/sql/sql-database.js';

/** Every table has the primary key `id`. */
export interface Table {
  /** Without the prefix. */
  readonly name: string;
  /** The column with the id of the account that a row belongs to. The rows are deleted with the account. */
  readonly owner?: string;
  /** The column with the time at which a sweep may delete a row. */
  readonly expiry?: string;
}

/** The types of columns, as each database spells them. */
export function columnTypes({ dialect }: SqlDatabase) {
  /** ASCII that is compared and sorted byte by byte. */
  const key = (length: number): string => `VARCHAR(${length})${dialect === 'postgres' ? ' COLLATE "C"' : ''}`;
  return { key, id: `${key(64)} NOT NULL`, text: `VARCHAR(255)${dialect === 'mysql' ? ' CHARACTER SET utf8mb4' : ''}` };
}

/** Each index is its name and its columns. A name that ends in `_key` makes a unique one. */
export function createTable(db: SqlDatabase, name: string, columns: string, indexes: Record<string, string>): string[] {
  const table = db.table(name);
  const all = Object.entries(indexes).map(([index, on]) => ({
    kind: index.endsWith('_key') ? 'UNIQUE INDEX' : 'INDEX',
    index: db.identifier(`${name}_${index}`),
    on,
  }));
  if (db.dialect === 'mysql') {
    const inline = all.map(({ kind, index, on }) => `, ${kind} ${index} (${on})`).join('');
    return [`CREATE TABLE IF NOT EXISTS ${table} (${columns}${inline}) ENGINE=InnoDB CHARSET=ascii COLLATE=ascii_bin`];
  }
  return [
    `CREATE TABLE IF NOT EXISTS ${table} (${columns})`,
    ...all.map(({ kind, index, on }) => `CREATE ${kind} IF NOT EXISTS ${index} ON ${table} (${on})`),
  ];
}
