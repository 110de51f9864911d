import { Injectable } from '@nestjs/common';
import { AccountEvents } from '../../core/account/account-events.js';
import { toPublic } from '../../core/account/account.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import { Transaction } from '../../core/database/transaction.js';
import { GroupRoles, rulesOfGroups } from '../domains/group-roles.js';
import { OrganizationSteps } from '../organizations/organization-steps.js';
import { type OrganizationSummary, summarize } from '../organizations/organization.js';
import { type ScimGroup, ScimGroupRows, namesIn } from './group-rows.js';
import { GroupWriters, type Writer } from './group-writers.js';
import { type GroupAttributes, groupAfter, memberChangesIn } from './protocol/group-changes.js';
import type { Operation } from './protocol/operations.js';
import { ScimError, invalidValue, notFound } from './protocol/scim-error.js';
import { type Directory, ScimTokens } from './scim-tokens.js';
import { SCIM_GROUPS } from './tables.js';
import { ScimUsers } from './users.js';

const MAX_GROUPS = 5_000;

/**
 * What a directory does to its groups. Each member is changed in a step of their own, together with their roles. So a
 * request that breaks off leaves nobody with a role that their groups do not give, and can be sent again.
 */
@Injectable()
export class ScimGroups {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly steps: OrganizationSteps,
    private readonly tokens: ScimTokens,
    private readonly rows: ScimGroupRows,
    private readonly writers: GroupWriters,
    private readonly users: ScimUsers,
    private readonly groupRoles: GroupRoles,
    private readonly events: AccountEvents,
  ) {}

  async create(directory: Directory, operations: readonly Operation[]): Promise<ScimGroup> {
    const { organizationId: id } = directory;
    const attributes = groupAfter({}, operations);
    const { added } = memberChangesIn(operations);
    const group = await this.step(directory, async (tx, organization) => {
      const begun = await this.rows.findUnfinished(id, attributes, tx);
      if (begun) return begun;
      if ((await this.rows.countAll(id, tx)) >= MAX_GROUPS)
        throw invalidValue(`An organization can have ${MAX_GROUPS} groups.`);
      const made = await this.rows.insert(id, attributes, { is_unfinished: +(added.size > 0) }, tx);
      this.events.emit('scimGroupAdded', { organization, group: attributes.displayName }, tx);
      return made;
    });
    return group.isUnfinished ? this.change(directory, group.id, operations, true) : group;
  }

  /** With `isWhole`, what the operations do not set is removed. */
  change(
    directory: Directory,
    groupId: unknown,
    operations: readonly Operation[],
    isWhole: boolean,
  ): Promise<ScimGroup> {
    const { organizationId: id } = directory;
    const { added, removed, isWhole: replacesMembers } = memberChangesIn(operations);
    return this.asWriter(directory, groupId, async (writer) => {
      const group = await this.step(directory, async (tx, organization) => {
        const before = await this.require(id, groupId, tx);
        const after = groupAfter(isWhole ? {} : before.attributes, operations);
        if (JSON.stringify(after) === JSON.stringify(before.attributes)) return before;
        const isStale = before.isStale || (await this.givesRoles(id, [before.attributes, after], tx));
        this.events.emit('scimGroupChanged', { organization, group: after.displayName }, tx);
        return { ...(await this.rows.update(id, before, after, { is_stale: +isStale }, tx)), isStale };
      });
      const present = new Set(isWhole || replacesMembers ? await this.rows.membersOf(group.id) : []);
      const leaving = [...present].filter((it) => !added.has(it));
      const joining = [...added].filter((it) => !present.has(it));
      await this.setMembers(directory, writer, [...removed, ...leaving], false);
      await this.setMembers(directory, writer, joining, true);
      if (group.isStale) await this.reapplyRoles(directory, writer);
      if (group.isStale || group.isUnfinished)
        await this.db.update(SCIM_GROUPS, { is_stale: 0, is_unfinished: 0 }, { id: group.id });
      return group;
    });
  }

  remove(directory: Directory, groupId: unknown): Promise<void> {
    const { organizationId: id } = directory;
    return this.asWriter(directory, groupId, async (writer) => {
      for (;;) {
        const withRoles = await this.step(directory, async (tx, organization) => {
          const group = await this.require(id, groupId, tx);
          await writer.renew(tx);
          const userIds = await this.rows.firstMembersOf(group.id, tx);
          if (userIds.length === 0) {
            await tx.delete(SCIM_GROUPS, { id: group.id });
            this.events.emit('scimGroupRemoved', { organization, group: group.attributes.displayName ?? '' }, tx);
            return undefined;
          }
          if (group.isStale || (await this.givesRoles(id, [group.attributes], tx))) return userIds;
          await this.rows.removeMembers(group.id, userIds, tx);
          return [];
        });
        if (!withRoles) return;
        await this.setMembers(directory, writer, withRoles, false);
      }
    });
  }

  async require(id: string, groupId: unknown, tx?: Transaction): Promise<ScimGroup> {
    const group = await this.rows.find(id, groupId, tx);
    if (!group) throw notFound('group');
    return group;
  }

  private async asWriter<T>(directory: Directory, groupId: unknown, work: (writer: Writer) => Promise<T>): Promise<T> {
    return this.writers.hold((await this.require(directory.organizationId, groupId)).id, work);
  }

  private setMembers(
    directory: Directory,
    writer: Writer,
    userIds: Iterable<string>,
    isMember: boolean,
  ): Promise<void> {
    const { organizationId: id } = directory;
    const { groupId } = writer;
    return this.forEachUser(directory, userIds, async (step, user) => {
      const { tx, organization, account } = step;
      const { attributes, isStale } = await this.require(id, groupId, tx);
      await writer.renew(tx);
      if (!(await this.rows.setMember(id, groupId, user, isMember, tx))) return;
      const facts = {
        organization: summarize(organization),
        account: toPublic(account),
        group: attributes.displayName ?? '',
      };
      this.events.emit(isMember ? 'scimGroupJoined' : 'scimGroupLeft', facts, tx);
      if (isStale || (await this.givesRoles(id, [attributes], tx))) await this.users.applyGroups(step);
    });
  }

  private async reapplyRoles(directory: Directory, writer: Writer): Promise<void> {
    await this.forEachUser(directory, await this.rows.membersOf(writer.groupId), async (step) => {
      await writer.renew(step.tx);
      await this.users.applyGroups(step);
    });
  }

  /** An id that is no user's is passed over, as a directory also lists groups within groups, and users it has deleted. */
  private async forEachUser(
    directory: Directory,
    userIds: Iterable<string>,
    work: Parameters<ScimUsers['withUser']>[2],
  ): Promise<void> {
    for (const userId of new Set(userIds)) {
      await this.users.withUser(directory, userId, work).catch((error: unknown) => {
        if (!(error instanceof ScimError) || error.message !== notFound('user').message) throw error;
      });
    }
  }

  private async givesRoles(id: string, groups: GroupAttributes[], tx?: Transaction): Promise<boolean> {
    return rulesOfGroups(await this.groupRoles.list(id, tx), groups.flatMap(namesIn)).length > 0;
  }

  private step<T>(
    directory: Directory,
    work: (tx: Transaction, organization: OrganizationSummary) => Promise<T>,
  ): Promise<T> {
    return this.steps.run(directory.organizationId, { by: undefined }, async ({ tx, organization }) => {
      await this.tokens.requireLive(directory, tx);
      return work(tx, summarize(organization));
    });
  }
}
