import { Injectable } from '@nestjs/common';
import { Transaction } from '../../core/database/transaction.js';
import { emailHash } from '../domains/tables.js';
import type { Resource } from './protocol/documents.js';
import type { Condition } from './protocol/filter.js';
import { ScimError } from './protocol/scim-error.js';
import type { UserAttributes } from './protocol/user-attributes.js';
import { type ResourceRow, ResourceRows } from './resource-rows.js';
import { SCIM_USERS } from './tables.js';

export interface ScimUser extends Resource<UserAttributes> {
  readonly accountId: string;
  /** Those that they had when they were deactivated. */
  readonly keptRoles: readonly string[];
}

@Injectable()
export class ScimUserRows extends ResourceRows<UserAttributes, ScimUser> {
  protected readonly table = SCIM_USERS;
  protected readonly naming = 'userName';
  protected readonly moreColumns = 'account_id, kept_roles';

  async hasAccount(organizationId: string, accountId: string, tx: Transaction): Promise<boolean> {
    return (await tx.find(SCIM_USERS, 'id', { account_id: accountId, organization_id: organizationId })).length > 0;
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

  protected taken(): ScimError {
    return new ScimError(409, 'Another user has this "userName" or this email address.', 'uniqueness');
  }

  protected override columnOf(organizationId: string, condition: Condition): [string, string] {
    if (!['emails', 'emails.value'].includes(condition.attribute)) return super.columnOf(organizationId, condition);
    return ['email_hash', emailHash(organizationId, condition.value)];
  }
}
