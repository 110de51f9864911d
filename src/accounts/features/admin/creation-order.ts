import type { Migration } from '../../../stores/sql/migrations.js';
import { addIndexes } from '../../core/database/table.js';

/** The indexes that the search walks. Without them it sorts, and gives the same pages. */
export const creationOrder: Migration = {
  name: 'admin-1',
  optional: true,
  statements: (db, query) =>
    addIndexes(db, query, 'accounts', { created: 'created_at, id', status_created: 'status, created_at, id' }),
};
