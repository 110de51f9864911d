import { Injectable } from '@nestjs/common';
import { SqlDatabase } from '../../../sql/sql-database.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import { BatchedReads } from '../../core/database/batched-reads.js';
import { isAccountId } from '../../core/input/names.js';
import { Sessions } from '../../core/session-port.js';
import { rolesIn } from './membership-rows.js';
import { idOrSlugIn } from './names.js';
import { JOINED_COLUMNS, toOrganization, type OrganizationRow } from './organization-rows.js';
import type { Membership } from './organization.js';
import { MEMBERSHIPS, ORGANIZATIONS } from './tables.js';

type Row = OrganizationRow & Record<'asked' | 'account_id' | 'roles', string>;

/** Finds the membership that a request needs, with its organization. Requests that arrive together share one query. */
@Injectable()
export class MembershipReads {
  private readonly rows: BatchedReads<Row>;

  constructor(
    private readonly db: AccountsDatabase,
    sessions: Sessions,
  ) {
    this.rows = new BatchedReads(db, sessions, 'membership', (pairs) => this.read(pairs));
  }

  /** It does not tell an organization that is not there from one that the account is no member of. */
  async find(idOrSlug: unknown, accountId: string | undefined): Promise<Membership | undefined> {
    const name = idOrSlugIn(idOrSlug);
    if (name === undefined || !isAccountId(accountId)) return undefined;
    const row = await this.rows.get(`${name} ${accountId}`);
    return row && { organization: toOrganization(row), roles: rolesIn(row) };
  }

  /** Each pair is looked up by unique keys, so the work grows with neither the organization nor the account. */
  private async read(pairs: string[]): Promise<Map<string, Row>> {
    const statement = (db: SqlDatabase): string => {
      // Named as ASCII, like the columns, or MySQL could not use their indexes.
      const value = { mysql: '_ascii ?', postgres: '?::text', sqlite: '?' }[db.dialect];
      const asked = `SELECT ${value} AS asked, ${value} AS account_id${` UNION ALL SELECT ${value}, ${value}`.repeat(pairs.length - 1)}`;
      const organizations = db.table(ORGANIZATIONS.name);
      // These keep the order of the tables.
      const join = { mysql: 'STRAIGHT_JOIN', postgres: 'JOIN', sqlite: 'CROSS JOIN' }[db.dialect];
      return (
        `SELECT p.asked, p.account_id, m.roles, ${JOINED_COLUMNS} FROM (${asked}) p ` +
        `LEFT JOIN ${organizations} s ON s.slug = p.asked ` +
        `${join} ${organizations} o ON o.id = COALESCE(s.id, p.asked) ` +
        `${join} ${db.table(MEMBERSHIPS.name)} m ON m.account_id = p.account_id AND m.organization_id = o.id`
      );
    };
    const rows = await this.db.read<Row>(
      statement,
      pairs.flatMap((pair) => pair.split(' ')),
    );
    return new Map(rows.map((row) => [`${row.asked} ${row.account_id}`, row]));
  }
}
