import type { SqlValue } from '../../../stores/sql/sql-database.js';
import type { Place } from './account-filter.js';

/** An order of accounts, in SQL and in code. */
export interface Order {
  readonly columns: string;
  readonly after: (place: Place) => [sql: string, ...values: SqlValue[]];
  readonly compare: (a: Place, b: Place) => number;
}

/** With `unindexed` its SQL has expressions in place of columns, so that no planner walks the index of this order. */
export type OrderOf = (dialect: string, unindexed?: boolean) => Order;

/** Before every account, in either order. */
export const START: Place = { created_at: Number.MIN_SAFE_INTEGER, id: '' };

export const asExpression = (dialect: string, column: string): string =>
  dialect === 'mysql' ? `CONCAT(${column})` : `${column} || ''`;

const compareIds = (a: Place, b: Place): number => Number(a.id > b.id) - Number(a.id < b.id);

/** That of the primary key. Our own ids begin with their time, so only imported ones are out of place. */
export const byId: OrderOf = (dialect, unindexed) => {
  const id = unindexed ? asExpression(dialect, 'id') : 'id';
  return { columns: id, after: (place) => [`${id} > ?`, place.id], compare: compareIds };
};

export const byCreation: OrderOf = (dialect, unindexed) => {
  const [time, id] = unindexed ? ['created_at + 0', asExpression(dialect, 'id')] : ['created_at', 'id'];
  return {
    columns: `${time}, ${id}`,
    after(place) {
      const at = Number(place.created_at);
      // MySQL makes no index range of a comparison of rows.
      return dialect === 'mysql'
        ? [`(${time} > ? OR (${time} = ? AND ${id} > ?))`, at, at, place.id]
        : [`(${time}, ${id}) > (?, ?)`, at, place.id];
    },
    compare: (a, b) => Number(a.created_at) - Number(b.created_at) || compareIds(a, b),
  };
};
