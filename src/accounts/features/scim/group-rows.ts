import { Injectable } from '@nestjs/common';
import { isSet, placeholders } from '../../../sql/sql-database.js';
import type { BigIntColumn } from '../../core/database/statements.js';
import { Transaction } from '../../core/database/transaction.js';
import { rowId } from '../domains/tables.js';
import type { Resource } from './protocol/documents.js';
import type { GroupAttributes } from './protocol/group-changes.js';
import { ScimError } from './protocol/scim-error.js';
import { type ResourceRow, ResourceRows } from './resource-rows.js';
import { SCIM_GROUPS, SCIM_MEMBERS, migration } from './tables.js';
import type { ScimUser } from './user-rows.js';

export interface ScimGroup extends Resource<GroupAttributes> {
  readonly isStale: boolean;
  readonly isUnfinished: boolean;
}

const BATCH = 500;

const memberId = (groupId: string, userId: string): string => rowId(groupId, userId);

/** The groups of a directory, and who is in them. */
@Injectable()
export class ScimGroupRows extends ResourceRows<GroupAttributes, ScimGroup> {
  protected readonly table = SCIM_GROUPS;
  protected readonly nameAttribute = 'displayName';
  protected readonly moreColumns = 'is_stale, is_unfinished';

  countAll(organizationId: string, tx: Transaction): Promise<number> {
    return this.count('organization_id = ?', [organizationId], tx);
  }

  /** The group that the same request has begun to make, and has not filled. */
  async findUnfinished(
    organizationId: string,
    attributes: GroupAttributes,
    tx: Transaction,
  ): Promise<ScimGroup | undefined> {
    const [found] = await this.findFew(
      organizationId,
      { attribute: 'displayname', value: attributes.displayName ?? '' },
      tx,
    );
    return found?.isUnfinished && found.attributes.externalId === attributes.externalId ? found : undefined;
  }

  /** The ids of its users. */
  async membersOf(groupId: string): Promise<string[]> {
    const rows = await this.db.find<{ user_id: string }>(SCIM_MEMBERS, 'user_id', { group_id: groupId });
    return rows.map((row) => row.user_id);
  }

  async firstMembersOf(groupId: string, tx: Transaction): Promise<string[]> {
    const rest = `WHERE group_id = ? ORDER BY user_id LIMIT ${BATCH}`;
    return (await tx.select<{ user_id: string }>(SCIM_MEMBERS, 'user_id', rest, [groupId])).map((row) => row.user_id);
  }

  async removeMembers(groupId: string, userIds: readonly string[], tx: Transaction): Promise<void> {
    const ids = userIds.map((userId) => memberId(groupId, userId));
    await tx.change(SCIM_MEMBERS, (table) => `DELETE FROM ${table} WHERE id IN (${placeholders(ids.length)})`, ids);
  }

  async hasMember(groupId: string, userId: string): Promise<boolean> {
    return (await this.db.find(SCIM_MEMBERS, 'id', { id: memberId(groupId, userId) })).length > 0;
  }

  /** Gives whether that has changed anything. */
  async setMember(
    organizationId: string,
    groupId: string,
    user: ScimUser,
    isMember: boolean,
    tx: Transaction,
  ): Promise<boolean> {
    const id = memberId(groupId, user.id);
    if (!isMember) return tx.delete(SCIM_MEMBERS, { id });
    return tx.insert(SCIM_MEMBERS, {
      id,
      organization_id: organizationId,
      account_id: user.accountId,
      group_id: groupId,
      user_id: user.id,
    });
  }

  /** The names and external ids of a user's groups. A rule may go by either. A site without SCIM has no such tables. */
  async namesOf(organizationId: string, accountId: string, tx: Transaction): Promise<string[]> {
    if (!(await this.db.hasRun(migration, tx))) return [];
    const rows = await tx.read<{ attributes: string }>(
      (db) =>
        `SELECT g.attributes FROM ${db.table(SCIM_MEMBERS.name)} m ` +
        `JOIN ${db.table(SCIM_GROUPS.name)} g ON g.id = m.group_id WHERE m.account_id = ? AND m.organization_id = ?`,
      [accountId, organizationId],
    );
    return rows.flatMap((row) => namesIn(JSON.parse(row.attributes) as GroupAttributes));
  }

  protected fromRow(row: ResourceRow): ScimGroup {
    const { is_stale = 0, is_unfinished = 0 } = row as { is_stale?: BigIntColumn; is_unfinished?: BigIntColumn };
    return { ...this.resourceIn(row), isStale: isSet(is_stale), isUnfinished: isSet(is_unfinished) };
  }

  protected duplicateError(): ScimError {
    return new ScimError(409, 'Another group has this "displayName".', 'uniqueness');
  }
}

export const namesIn = ({ displayName, externalId }: GroupAttributes): string[] =>
  [displayName, externalId].filter((it) => it !== undefined);
