import { Injectable } from '@nestjs/common';
import { AccountTable } from '../../core/account/account-table.js';
import { Background } from '../../core/background.js';
import { emailKey } from '../../core/input/names.js';
import { Sessions, proofOf } from '../../core/session-port.js';
import { BarredLogins } from '../domains/barred-logins.js';
import { Domains } from '../domains/domains.js';
import { Provisioning, type ProvisioningStep } from '../domains/provisioning.js';
import { OrganizationInvitationRows } from '../organizations/invitation-rows.js';
import { Members } from '../organizations/members.js';
import { MembershipRows } from '../organizations/membership-rows.js';
import { ScimError } from './protocol/scim-error.js';
import { type UserAttributes, allAddressesOf, loginAddressesOf } from './protocol/user-attributes.js';
import { ScimUserRows } from './user-rows.js';

export type UserStep = Omit<ProvisioningStep, 'isNew'>;

/** Closes and opens a user's ways into the organization. `versions` are the user before and after a request. */
@Injectable()
export class ScimAccess {
  constructor(
    private readonly sessions: Sessions,
    private readonly rows: ScimUserRows,
    private readonly provisioning: Provisioning,
    private readonly domains: Domains,
    private readonly barredLogins: BarredLogins,
    private readonly accounts: AccountTable,
    private readonly memberships: MembershipRows,
    private readonly members: Members,
    private readonly invitations: OrganizationInvitationRows,
    private readonly background: Background,
  ) {}

  /** Bars all that the user is known by, and dismisses the further accounts that have one of their addresses. */
  async bar(step: UserStep, versions: readonly UserAttributes[]): Promise<void> {
    const { tx, organization, account } = step;
    const { id } = organization;
    await this.barredLogins.setBarred(id, [account.email], true, tx);
    for (const { externalId } of versions) await this.barredLogins.setSubjectBarred(id, externalId, true, tx);
    for (const address of await this.furtherAddresses(step, versions.flatMap(allAddressesOf))) {
      await this.barredLogins.setBarred(id, [address], true, tx);
      const second = await this.accounts.byLogin(address, tx);
      const isInReach =
        (await this.domains.ownsDomainOf(id, address, tx)) ||
        (second && (await this.provisioning.find(id, second.id, tx)));
      if (!isInReach) continue;
      if (!second) await this.invitations.removeTo(id, address, tx);
      else if (!(await this.memberships.find(id, second, tx))?.roles.includes('owner'))
        await this.removeMember({ ...step, account: second });
    }
  }

  async unbar(step: UserStep, versions: readonly UserAttributes[]): Promise<void> {
    const { tx, organization, account } = step;
    const { id } = organization;
    await this.barredLogins.setBarred(id, [account.email, ...versions.flatMap(allAddressesOf)], false, tx);
    for (const { externalId } of versions) await this.barredLogins.setSubjectBarred(id, externalId, false, tx);
    // A second account stays out, so its identity has to be free to find the user's own.
    for (const address of await this.furtherAddresses(step, versions.flatMap(loginAddressesOf))) {
      const second = await this.accounts.byLogin(address, tx);
      if (second && !(await this.memberships.find(id, second, tx))) await this.provisioning.unlink(id, second.id, tx);
    }
  }

  /** Gives the roles that the account had, if it was a member. */
  async removeMember({ tx, organization, account }: UserStep): Promise<string[] | undefined> {
    const { id } = organization;
    const member = await this.memberships.find(id, account, tx);
    if (member?.roles.includes('owner'))
      throw new ScimError(
        409,
        'This user is an owner of the organization. Another owner has to take that role from them first.',
        'mutability',
      );
    await this.invitations.removeTo(id, account.email, tx);
    if (!member) return undefined;
    await this.members.end(organization, account, member, tx);
    // They are void without the membership. This ends their sockets too.
    const endSessions = () =>
      this.sessions.revokeWhere(account.id, (session) => proofOf(session).organizationId === id);
    tx.afterCommit(() => this.background.runBeforeAnswer("Ending a deactivated user's sessions", endSessions));
    return member.roles;
  }

  /** Leaves out the account's own, and those of the directory's other users. */
  private async furtherAddresses({ tx, organization: { id }, account }: UserStep, given: string[]): Promise<string[]> {
    const byKey = new Map(given.map((address) => [emailKey(address), address]));
    byKey.delete(emailKey(account.email));
    const further: string[] = [];
    for (const address of byKey.values()) {
      const { primary, named } = await this.rows.withAddress(id, address, tx);
      if ([...primary, ...named].some(({ accountId }) => accountId !== account.id)) continue;
      const holder = await this.accounts.byLogin(address, tx);
      if (!holder || !(await this.rows.ofAccount(id, holder.id, tx))) further.push(address);
    }
    return further;
  }
}
