import type { SqlDatabase } from './sql-database.js';

/** Follows a table's name. For a user who has thousands of its rows, MariaDB would rather read everyone's. */
export const indexHint = (db: SqlDatabase, index: string): string =>
  db.dialect === 'mysql' ? `FORCE INDEX (${db.identifier(index)}) ` : '';
