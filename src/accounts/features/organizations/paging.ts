import { indexHint } from '../../../sql/index-hint.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import { Invalid, optional } from '../../core/input/fields.js';
import { isId } from './names.js';
import type { OrganizationTable } from './tables.js';

export const afterId = optional((value: unknown): string => {
  if (isId(value)) return value;
  throw new Invalid('invalid.place');
});

/** One page of an organization's rows in the order of their ids, along the table's index `order`. */
// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- The caller knows what its columns hold.
export async function pageOfRows<Row extends { id: string }>(
  db: AccountsDatabase,
  table: OrganizationTable,
  columns: string,
  { organizationId, after = '', size }: { organizationId: string; after: string | undefined; size: number },
): Promise<{ rows: Row[]; next: string | null }> {
  const database = await db.ready();
  // For a large organization, a planner would rather walk the primary key. PostgreSQL takes no hints, but with a range in
  // place of "=" only this index has the order.
  const where =
    database.dialect === 'postgres'
      ? 'WHERE (organization_id, id) > (?, ?) AND organization_id <= ?'
      : `${indexHint(database, `${table.name}_order`)}WHERE organization_id = ? AND id > ?`;
  const values = [organizationId, after, ...(database.dialect === 'postgres' ? [organizationId] : [])];
  const found = await db.select<Row>(table, columns, `${where} ORDER BY organization_id, id LIMIT ${size + 1}`, values);
  return { rows: found.slice(0, size), next: found.length > size ? (found[size - 1]?.id ?? null) : null };
}
