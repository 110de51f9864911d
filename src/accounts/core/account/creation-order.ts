import type { SqlValue } from '../../../sql/sql-database.js';
import type { BigIntColumn } from '../database/statements.js';

/** A place in the order of accounts. It holds even if that account is deleted. */
export interface Place {
  id: string;
  created_at: BigIntColumn;
}

export type Condition = [sql: string, ...values: SqlValue[]];

/** The order of creation in one direction, in SQL and in code. */
export class CreationOrder {
  /** Before every account. */
  readonly start: Place;
  readonly columns: string;
  private readonly time: string;
  private readonly id: string;

  /** With `isUnindexed` its SQL has expressions in place of columns, so that no planner walks the index of this order. */
  constructor(
    private readonly dialect: string,
    readonly isBackward = false,
    isUnindexed = false,
  ) {
    this.start = { created_at: isBackward ? Number.MAX_SAFE_INTEGER : Number.MIN_SAFE_INTEGER, id: '0' };
    [this.time, this.id] = isUnindexed ? ['created_at + 0', asExpression(dialect, 'id')] : ['created_at', 'id'];
    this.columns = [this.time, this.id].map((column) => (isBackward ? `${column} DESC` : column)).join(', ');
  }

  get reversed(): CreationOrder {
    return new CreationOrder(this.dialect, !this.isBackward);
  }

  get unindexed(): CreationOrder {
    return new CreationOrder(this.dialect, this.isBackward, true);
  }

  after(place: Place): Condition {
    const [{ time, id }, at, sign] = [this, Number(place.created_at), this.isBackward ? '<' : '>'];
    // MySQL makes no index range of a comparison of rows.
    return this.dialect === 'mysql'
      ? [`(${time} ${sign} ? OR (${time} = ? AND ${id} ${sign} ?))`, at, at, place.id]
      : [`(${time}, ${id}) ${sign} (?, ?)`, at, place.id];
  }

  /** What follows a table's name to read, in this order, the rows after `from` that meet the conditions. */
  rowsAfter(from: Place, limit: number, ...conditions: Condition[]): [rest: string, values: SqlValue[]] {
    const all = [this.after(from), ...conditions];
    const rest = `WHERE ${all.map(([sql]) => sql).join(' AND ')} ORDER BY ${this.columns} LIMIT ${limit}`;
    return [rest, all.flatMap(([, ...values]) => values)];
  }

  readonly compare = (a: Place, b: Place): number =>
    (Number(a.created_at) - Number(b.created_at) || Number(a.id > b.id) - Number(a.id < b.id)) *
    (this.isBackward ? -1 : 1);
}

export const asExpression = (dialect: string, column: string): string =>
  dialect === 'mysql' ? `CONCAT(${column})` : `${column} || ''`;
