import type { BigIntColumn, Statements } from '../../core/database/statements.js';
import type { Addition } from '../../core/feature-hooks.js';
import type { Texts } from '../../core/texts/texts.js';
import { rolesIn } from '../organizations/membership-rows.js';
import { joinOrganization } from '../organizations/organization-rows.js';
import { hasRole } from '../organizations/roles.js';
import { routeOf } from '../organizations/route.js';
import { MEMBERSHIPS, type OrganizationTable } from '../organizations/tables.js';

type Row = Record<'slug' | 'name' | 'roles', string> & { newest: BigIntColumn | null };

/** Who manages each kind of key, and on which of an organization's pages. */
const KINDS = {
  organizationKey: { role: 'admin', page: 'keys' },
  scimToken: { role: 'owner', page: 'scim' },
} as const;

/**
 * The newest live key in `table` of each organization in which the account manages them. A key does not say who made it.
 * Its name stays out, as the organization's policy may keep this session from its pages.
 */
export async function keyAdditions(
  sql: Statements,
  texts: Texts,
  { kind, table }: { kind: keyof typeof KINDS; table: OrganizationTable },
  accountId: string,
  now: number,
): Promise<Addition[]> {
  const { role, page } = KINDS[kind];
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
    .map(({ slug, name, newest }) => ({
      kind,
      label: texts.say(`review.${kind}`, { organization: name }),
      addedAt: new Date(Number(newest)),
      route: routeOf(slug, page),
    }));
}
