import type { BigIntColumn, Statements } from '../../core/database/statements.js';
import { rolesIn } from '../organizations/membership-rows.js';
import { joinOrganization } from '../organizations/organization-rows.js';
import { hasRole, type BuiltInRole } from '../organizations/roles.js';
import { MEMBERSHIPS, type OrganizationTable } from '../organizations/tables.js';

type Row = Record<'slug' | 'name' | 'roles', string> & { newest: BigIntColumn | null };

/**
 * The organizations in which the account has `role`, each with the time of its newest live key in `table`. A key does not
 * say who made it. Its name stays out, as the organization's policy may keep this session from its pages.
 */
export async function newestKeys(
  sql: Statements,
  table: OrganizationTable,
  { accountId, role }: { accountId: string; role: BuiltInRole },
  now: number,
): Promise<{ slug: string; name: string; addedAt: Date }[]> {
  // With a join, the database may go through the keys of all organizations.
  const rows = await sql.read<Row>(
    (db) =>
      `SELECT o.slug, o.name, m.roles, (SELECT MAX(k.created_at) FROM ${db.table(table.name)} k ` +
      'WHERE k.organization_id = m.organization_id AND (k.expires_at IS NULL OR k.expires_at > ?)) AS newest ' +
      `FROM ${db.table(MEMBERSHIPS.name)} m ${joinOrganization(db, 'id', 'm.organization_id')} WHERE m.account_id = ?`,
    [Math.floor(now), accountId],
  );
  return rows
    .filter((row) => row.newest !== null && hasRole(rolesIn(row), role))
    .map(({ slug, name, newest }) => ({ slug, name, addedAt: new Date(Number(newest)) }));
}
