import { Injectable } from '@nestjs/common';
import { SqlDatabase } from '../../../sql/sql-database.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import type { BigIntColumn } from '../../core/database/statements.js';
import { BatchedReads } from '../../core/database/batched-reads.js';
import { isAccountId } from '../../core/input/names.js';
import { PerRequest, type SessionRequest, Sessions } from '../../core/session-port.js';
import { rolesIn } from './membership-rows.js';
import { idOrSlugIn, isId } from './names.js';
import { JOINED_COLUMNS, joinOrganization, toOrganization, type OrganizationRow } from './organization-rows.js';
import type { Membership } from './organization.js';
import { MEMBERSHIPS } from './tables.js';

type Row = OrganizationRow & Record<'account_id' | 'roles' | 'login_stamp', string> & { joined_at: BigIntColumn };

type FoundMembership = Membership & { readonly loginStamp: string };

/** It differs for someone who has joined again, so the sessions of their earlier membership stay ended. */
export const loginStampOf = (organizationStamp: string, joinedAt: number): string => `${organizationStamp} ${joinedAt}`;

const KEYS = ['id', 'slug'] as const;
type Key = (typeof KEYS)[number];

/** Each pair is looked up by two unique keys, so the work grows with neither the organization nor the account. */
function lookUp(db: SqlDatabase, key: Key, pairs: number): string {
  // Named as ASCII, like the columns, or MySQL could not use their indexes.
  const value = { mysql: '_ascii ?', postgres: '?::text', sqlite: '?' }[db.dialect];
  const asked = `SELECT ${value} AS asked, ${value} AS account_id${` UNION ALL SELECT ${value}, ${value}`.repeat(pairs - 1)}`;
  // These keep the order of the tables.
  const join = { mysql: 'STRAIGHT_JOIN', postgres: 'JOIN', sqlite: 'CROSS JOIN' }[db.dialect];
  return (
    `SELECT m.account_id, m.roles, m.created_at AS joined_at, o.login_stamp, ${JOINED_COLUMNS} FROM (${asked}) p ${joinOrganization(db, key, 'p.asked')} ` +
    `${join} ${db.table(MEMBERSHIPS.name)} m ON m.account_id = p.account_id AND m.organization_id = o.id`
  );
}

/** Finds the membership that a request needs, with its organization. Requests that arrive together share one query. */
@Injectable()
export class MembershipReads {
  private readonly rows: BatchedReads<FoundMembership>;
  private readonly byRequest = new PerRequest<Map<string, Promise<FoundMembership | undefined>>>();

  constructor(
    private readonly db: AccountsDatabase,
    sessions: Sessions,
  ) {
    this.rows = new BatchedReads(db, sessions, 'membership', (pairs) => this.read(pairs));
  }

  /** It does not tell an organization that is not there from one that the account is no member of. */
  find(idOrSlug: unknown, accountId: string | undefined): Promise<FoundMembership | undefined> {
    const name = idOrSlugIn(idOrSlug);
    return name === undefined || !isAccountId(accountId)
      ? Promise.resolve(undefined)
      : this.rows.get(`${name} ${accountId}`);
  }

  /** As `find()`, and read once for a request under whichever name. So the resolvers of one query share a look-up. */
  findOnce(
    request: SessionRequest,
    idOrSlug: unknown,
    accountId: string | undefined,
  ): Promise<FoundMembership | undefined> {
    const name = idOrSlugIn(idOrSlug);
    if (name === undefined || accountId === undefined) return Promise.resolve(undefined);
    const known = this.byRequest.get(request) ?? new Map<string, Promise<FoundMembership | undefined>>();
    this.byRequest.set(request, known);
    const finding: Promise<FoundMembership | undefined> =
      known.get(`${name} ${accountId}`) ??
      this.find(name, accountId).then((membership) => {
        if (membership) for (const key of KEYS) known.set(`${membership.organization[key]} ${accountId}`, finding);
        return membership;
      });
    known.set(`${name} ${accountId}`, finding);
    return finding;
  }

  forgetReadsOf(request: SessionRequest): void {
    this.byRequest.get(request)?.clear();
  }

  private async read(pairs: string[]): Promise<Map<string, FoundMembership>> {
    const asked: Record<Key, string[]> = { id: [], slug: [] };
    for (const pair of pairs) {
      const [name = '', accountId = ''] = pair.split(' ');
      asked[isId(name) ? 'id' : 'slug'].push(name, accountId);
    }
    const rows = await this.db.read<Row>(
      (db) =>
        KEYS.filter((key) => asked[key].length > 0)
          .map((key) => lookUp(db, key, asked[key].length / 2))
          .join(' UNION ALL '),
      [...asked.id, ...asked.slug],
    );
    const found = new Map<string, FoundMembership>();
    for (const row of rows) {
      const loginStamp = loginStampOf(row.login_stamp, Number(row.joined_at));
      const membership = { organization: toOrganization(row), roles: rolesIn(row), loginStamp };
      for (const key of KEYS) if (asked[key].length > 0) found.set(`${row[key]} ${row.account_id}`, membership);
    }
    return found;
  }
}
