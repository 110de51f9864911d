import { Injectable } from '@nestjs/common';
import type { Statements } from '../../core/database/statements.js';
import { Transaction } from '../../core/database/transaction.js';
import { emailKey } from '../../core/input/names.js';
import { emailHash } from '../domains/tables.js';
import type { Resource } from './protocol/documents.js';
import type { Condition } from './protocol/filter.js';
import { ScimError } from './protocol/scim-error.js';
import { type UserAttributes, loginAddressesOf } from './protocol/user-attributes.js';
import { type ResourceRow, ResourceRows } from './resource-rows.js';
import { SCIM_USERS, migration } from './tables.js';

export interface ScimUser extends Resource<UserAttributes> {
  readonly accountId: string;
  /** Those that they had when they were deactivated. */
  readonly keptRoles: readonly string[];
}

/** A leaver gives way to whoever has their address now. Between two others, a guess could open the wrong account. */
function unambiguousUser(users: readonly ScimUser[]): ScimUser | undefined {
  const active = users.filter(({ attributes }) => attributes.active);
  return active.length > 1 ? undefined : (active[0] ?? users[0]);
}

@Injectable()
export class ScimUserRows extends ResourceRows<UserAttributes, ScimUser> {
  protected readonly table = SCIM_USERS;
  protected readonly nameAttribute = 'userName';
  protected readonly moreColumns = 'account_id, kept_roles';

  async ofAccount(organizationId: string, accountId: string, sql: Statements = this.db): Promise<ScimUser | undefined> {
    const where = { account_id: accountId, organization_id: organizationId };
    const [row] = await sql.find<ResourceRow>(SCIM_USERS, this.columns, where);
    return row && this.fromRow(row);
  }

  /** The user whom a login by the organization's provider is about. A site without SCIM has no such table. */
  async ofLogin(
    organizationId: string,
    { accountId, email, subject }: { accountId?: string; email: string; subject?: string },
    sql: Statements = this.db,
  ): Promise<ScimUser | undefined> {
    if (!(await this.db.hasRun(migration, sql))) return undefined;
    const own = accountId === undefined ? undefined : await this.ofAccount(organizationId, accountId, sql);
    if (own) return own;
    const { primary, named } = await this.withAddress(organizationId, email, sql);
    const external =
      subject === undefined ? [] : await this.findFew(organizationId, { attribute: 'externalid', value: subject }, sql);
    const both = external.filter(({ id }) => [...primary, ...named].some((it) => it.id === id));
    return unambiguousUser(both) ?? unambiguousUser(primary) ?? unambiguousUser(named) ?? unambiguousUser(external);
  }

  /** The users who have it as their primary address, and as their `userName`. */
  async withAddress(
    organizationId: string,
    value: string,
    sql: Statements,
  ): Promise<Record<'primary' | 'named', ScimUser[]>> {
    const named = await this.findFew(organizationId, { attribute: 'username', value }, sql);
    return {
      primary: await this.findFew(organizationId, { attribute: 'emails', value }, sql),
      // Names that only look alike are one name, but two mailboxes.
      named: named.filter((user) => loginAddressesOf(user.attributes).map(emailKey).includes(emailKey(value))),
    };
  }

  /** What each directory has of an account. */
  async allOf(accountId: string, tx: Transaction): Promise<{ organizationId: string; attributes: UserAttributes }[]> {
    type Row = Record<'organization_id' | 'attributes', string>;
    const rows = await tx.find<Row>(SCIM_USERS, 'organization_id, attributes', { account_id: accountId });
    return rows.map((row) => ({
      organizationId: row.organization_id,
      attributes: JSON.parse(row.attributes) as UserAttributes,
    }));
  }

  protected fromRow(row: ResourceRow): ScimUser {
    const { account_id: accountId, kept_roles: kept } = row as ResourceRow & {
      account_id: string;
      kept_roles?: string | null;
    };
    return { ...this.resourceIn(row), accountId, keptRoles: kept ? (JSON.parse(kept) as string[]) : [] };
  }

  protected duplicateError(): ScimError {
    return new ScimError(409, 'Another user has this "userName" or this email address.', 'uniqueness');
  }

  protected override columnOf(organizationId: string, condition: Condition): [string, string] {
    if (!['emails', 'emails.value'].includes(condition.attribute)) return super.columnOf(organizationId, condition);
    return ['email_hash', emailHash(organizationId, condition.value)];
  }
}
