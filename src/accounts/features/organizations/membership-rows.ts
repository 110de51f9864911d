import { Injectable } from '@nestjs/common';
import { idLists } from '../../../sql/id-lists.js';
import { indexHint } from '../../../sql/index-hint.js';
import { toAsciiJson } from '../../core/account/account-rows.js';
import { AccountTable, newId } from '../../core/account/account-table.js';
import type { Account } from '../../core/account/account.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import { Statements, type BigIntColumn, type Columns } from '../../core/database/statements.js';
import { Transaction } from '../../core/database/transaction.js';
import { Clock } from '../../core/session-port.js';
import { nameKey } from './names.js';
import { JOINED_COLUMNS, joinOrganization, toOrganization, type OrganizationRow } from './organization-rows.js';
import type { Member, Membership } from './organization.js';
import { pageOfRows } from './paging.js';
import { MEMBERSHIPS, ORGANIZATIONS } from './tables.js';

const PAGE_SIZE = 50;

/** It bounds all that goes through an account's memberships, such as its list, its export and its deletion. */
export const MAX_MEMBERSHIPS = 2_000;

const COLUMNS = 'id, account_id, roles, created_at';

type Row = Record<'id' | 'account_id' | 'roles', string> & { created_at: BigIntColumn };

export interface MemberPage {
  members: Member[];
  /** The `after` of the next page, or `null` on the last. */
  next: string | null;
}

export const rolesIn = (row: { roles: string }): string[] => JSON.parse(row.roles) as string[];

const roleColumns = (roles: readonly string[]): Columns => ({
  roles: toAsciiJson(roles),
  is_owner: +roles.includes('owner'),
});

const toMember = ({ id, username, email }: Account, row: Row): Member => ({
  id,
  username,
  email,
  roles: rolesIn(row),
  joinedAt: new Date(Number(row.created_at)),
});

/** Sorts as the database's index of names does. */
export const sortKey = (key: string, id: string): string => `${key}\0${id}`;

const sortedByName = <T extends Membership>(all: T[]): T[] =>
  all
    .map((it) => [sortKey(nameKey(it.organization.name), it.organization.id), it] as const)
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([, it]) => it);

/** Reads and writes the table of memberships. A write needs the locks of both the account and the organization. */
@Injectable()
export class MembershipRows {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly accounts: AccountTable,
    private readonly clock: Clock,
  ) {}

  async find(
    organizationId: string,
    account: Account | undefined,
    sql: Statements = this.db,
  ): Promise<Member | undefined> {
    if (!account) return undefined;
    const [row] = await sql.find<Row>(MEMBERSHIPS, COLUMNS, {
      account_id: account.id,
      organization_id: organizationId,
    });
    return row && toMember(account, row);
  }

  /** In the order of joining. */
  async page(organizationId: string, after: string | undefined): Promise<MemberPage> {
    const { rows, next } = await pageOfRows<Row>(this.db, MEMBERSHIPS, COLUMNS, {
      organizationId,
      after,
      size: PAGE_SIZE,
    });
    const accounts = new Map((await this.accounts.byIds(rows.map((row) => row.account_id))).map((it) => [it.id, it]));
    const members = rows.flatMap((row) => {
      const account = accounts.get(row.account_id);
      return account ? toMember(account, row) : [];
    });
    return { members, next };
  }

  /** In the order of their names. */
  async allOf(accountId: string, sql: Statements = this.db): Promise<(Membership & { joinedAt: Date })[]> {
    const rows = await sql.read<OrganizationRow & { roles: string; joined_at: BigIntColumn }>(
      (db) =>
        `SELECT ${JOINED_COLUMNS}, m.roles, m.created_at AS joined_at FROM ${db.table(MEMBERSHIPS.name)} m ` +
        `${joinOrganization(db, 'id', 'm.organization_id')} WHERE m.account_id = ?`,
      [accountId],
    );
    const all = rows.map((row) => ({
      organization: toOrganization(row),
      roles: rolesIn(row),
      joinedAt: new Date(Number(row.joined_at)),
    }));
    return sortedByName(all);
  }

  async countMembers(organizationId: string, sql: Statements = this.db): Promise<number> {
    const [row] = await sql.find<{ member_count: BigIntColumn }>(ORGANIZATIONS, 'member_count', { id: organizationId });
    return Number(row?.member_count ?? 0);
  }

  async countOf(accountId: string, tx: Transaction): Promise<number> {
    const [row] = await tx.find<{ total: BigIntColumn }>(MEMBERSHIPS, 'COUNT(*) AS total', { account_id: accountId });
    return Number(row?.total);
  }

  async hasOwnerBesides(organizationId: string, accountId: string, tx: Transaction): Promise<boolean> {
    const db = await this.db.ready();
    // PostgreSQL would expect many owners in a large organization, and go through the table. Only their index has this order.
    const [where, values] =
      db.dialect === 'postgres'
        ? [
            'WHERE (organization_id, is_owner) >= (?, 1) AND organization_id <= ? ORDER BY organization_id, is_owner',
            [organizationId, organizationId],
          ]
        : [
            `${indexHint(db, `${MEMBERSHIPS.name}_owners`)}WHERE organization_id = ? AND is_owner = 1`,
            [organizationId],
          ];
    const owners = await tx.select<Pick<Row, 'account_id'>>(MEMBERSHIPS, 'account_id', `${where} LIMIT 2`, values);
    return owners.some((row) => row.account_id !== accountId);
  }

  async insert(organizationId: string, account: Account, roles: readonly string[], tx: Transaction): Promise<Member> {
    const now = Math.floor(this.clock.now());
    const row = { id: newId(now), account_id: account.id, created_at: now, ...roleColumns(roles) } as Row & Columns;
    await tx.insert(MEMBERSHIPS, { ...row, organization_id: organizationId });
    await this.addToCounts([organizationId], 1, tx);
    return toMember(account, row);
  }

  async setRoles(organizationId: string, accountId: string, roles: readonly string[], tx: Transaction): Promise<void> {
    await tx.update(MEMBERSHIPS, roleColumns(roles), { account_id: accountId, organization_id: organizationId });
  }

  async delete(organizationId: string, accountId: string, tx: Transaction): Promise<void> {
    await tx.delete(MEMBERSHIPS, { account_id: accountId, organization_id: organizationId });
    await this.addToCounts([organizationId], -1, tx);
  }

  /** The count is kept in the organization's row, so that a join need not go through all members. */
  async addToCounts(organizationIds: string[], change: 1 | -1, tx: Transaction): Promise<void> {
    for (const [isListed, ids] of idLists(await this.db.ready(), organizationIds)) {
      const statement = (table: string): string =>
        `UPDATE ${table} SET member_count = member_count + ${change} WHERE ${isListed}`;
      await tx.change(ORGANIZATIONS, statement, ids);
    }
  }
}
