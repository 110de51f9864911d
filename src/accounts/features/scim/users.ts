import { isDeepStrictEqual } from 'node:util';
import { Injectable } from '@nestjs/common';
import { AccountEvents } from '../../core/account/account-events.js';
import { toAsciiJson } from '../../core/account/account-rows.js';
import { AccountTable } from '../../core/account/account-table.js';
import { type StoredAccount, toPublic } from '../../core/account/account.js';
import { Transaction } from '../../core/database/transaction.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import { BarredLogins } from '../domains/barred-logins.js';
import { Domains } from '../domains/domains.js';
import { Provisioning } from '../domains/provisioning.js';
import { emailHash } from '../domains/tables.js';
import { MembershipRows } from '../organizations/membership-rows.js';
import { OrganizationSteps } from '../organizations/organization-steps.js';
import { summarize } from '../organizations/organization.js';
import { ScimAccess, type UserStep } from './access.js';
import { AddressChanges } from './address-changes.js';
import { ScimGroupRows } from './group-rows.js';
import { type Operation, deactivationIn } from './protocol/operations.js';
import { ScimError, invalidValue, notFound } from './protocol/scim-error.js';
import { type UserAttributes, addressOf, loginAddressesOf, renamedBy, userAfter } from './protocol/user-attributes.js';
import { type Directory, ScimTokens } from './scim-tokens.js';
import { SCIM_MEMBERS, SCIM_USERS } from './tables.js';
import { type ScimUser, ScimUserRows } from './user-rows.js';

function requireAddress(attributes: UserAttributes): string {
  const address = addressOf(attributes);
  if (address === undefined) throw invalidValue('A user needs an email address, in "emails" or as the "userName".');
  return address;
}

/** What a directory does to its users. It never deletes an account, removes an owner or sets a password. */
@Injectable()
export class ScimUsers implements FeatureHooks {
  constructor(
    private readonly steps: OrganizationSteps,
    private readonly tokens: ScimTokens,
    private readonly rows: ScimUserRows,
    private readonly groups: ScimGroupRows,
    private readonly provisioning: Provisioning,
    private readonly barredLogins: BarredLogins,
    private readonly accounts: AccountTable,
    private readonly memberships: MembershipRows,
    private readonly domains: Domains,
    private readonly access: ScimAccess,
    private readonly addresses: AddressChanges,
    private readonly events: AccountEvents,
  ) {}

  /** It takes up the account that has the address or the `userName`, or makes one. */
  async create(directory: Directory, operations: readonly Operation[]): Promise<ScimUser> {
    const { organizationId: id } = directory;
    const attributes = userAfter({ active: true }, operations);
    const address = requireAddress(attributes);
    const accountId = await this.accountOfUserName(id, attributes);
    return this.provisioning.withAccount(id, address, accountId, async (step) => {
      const { tx, account } = step;
      await this.tokens.requireLive(directory, tx);
      const user = await this.rows.insert(
        id,
        attributes,
        { account_id: account.id, email_hash: emailHash(id, address) },
        tx,
      );
      await this.provisioning.recordAdmission(step);
      this.announce('scimUserAdded', step);
      await (attributes.active ? this.activate(step, user) : this.deactivate(step, user));
      return user;
    });
  }

  /** With `isWhole`, what the operations do not set is removed, apart from `active`. */
  async change(
    directory: Directory,
    userId: unknown,
    operations: readonly Operation[],
    isWhole: boolean,
  ): Promise<ScimUser> {
    try {
      return await this.apply(directory, userId, operations, isWhole);
    } catch (error) {
      // Nothing may keep a leaver in, so a deactivation goes through whatever else it says.
      const deactivation = deactivationIn(operations);
      if (!deactivation || !(error instanceof ScimError)) throw error;
      return this.apply(directory, userId, [deactivation], false, operations);
    }
  }

  remove(directory: Directory, userId: unknown): Promise<void> {
    return this.withUser(directory, userId, async (step, user) => {
      this.announce('scimUserRemoved', step);
      await this.deactivate(step, user);
      await step.tx.deleteAll(SCIM_MEMBERS, 'user_id = ?', [user.id]);
      await step.tx.delete(SCIM_USERS, { id: user.id });
    });
  }

  /** The directory loses sight of this user, and could not deactivate an account that they made by a login. */
  async deletingAccount(account: StoredAccount, tx: Transaction): Promise<void> {
    for (const { organizationId, attributes } of await this.rows.allOf(account.id, tx))
      await this.barredLogins.noteLeaver(organizationId, [account.email, ...loginAddressesOf(attributes)], tx);
  }

  /** A step that holds the locks of the organization and of the user's account. */
  async withUser<T>(
    directory: Directory,
    userId: unknown,
    work: (step: UserStep, user: ScimUser) => Promise<T>,
  ): Promise<T> {
    const { organizationId: id } = directory;
    const seen = await this.rows.find(id, userId);
    if (!seen) throw notFound('user');
    return this.steps.run(
      id,
      { by: undefined, subjectId: seen.accountId },
      async ({ tx, organization, subject: account }) => {
        await this.tokens.requireLive(directory, tx);
        const user = await this.rows.find(id, userId, tx);
        if (!user || !account) throw notFound('user');
        return work({ tx, organization, account }, user);
      },
    );
  }

  /** Gives a member the roles of their groups. Someone else joins if they have `firstRoles`. */
  async applyGroups(step: UserStep, firstRoles?: readonly string[]): Promise<void> {
    await this.provisioning.applyGroups(
      step,
      () => this.groups.namesOf(step.organization.id, step.account.id, step.tx),
      firstRoles,
    );
  }

  /** Someone who has logged in before the directory came may have their account under the `userName`. */
  private async accountOfUserName(id: string, attributes: UserAttributes): Promise<string | undefined> {
    const [address, name] = loginAddressesOf(attributes);
    if (!address || !name || name === address || !(await this.domains.ownsDomainOf(id, name))) return undefined;
    if (!(await this.domains.ownsDomainOf(id, address)) || (await this.accounts.byLogin(address))) return undefined;
    const account = await this.accounts.byLogin(name);
    return account?.emailVerified && !(await this.rows.ofAccount(id, account.id)) ? account.id : undefined;
  }

  /** `refused` is a request of which only the deactivation is stored. Its addresses are barred all the same. */
  private apply(
    directory: Directory,
    userId: unknown,
    operations: readonly Operation[],
    isWhole: boolean,
    refused?: readonly Operation[],
  ): Promise<ScimUser> {
    const { organizationId: id } = directory;
    return this.withUser(directory, userId, async (step, user) => {
      const { attributes: before } = user;
      const after = userAfter(isWhole ? { active: before.active } : before, operations);
      const named = refused ? renamedBy(before, refused) : after;
      // An inactive user may have been invited since, so saying it again has to hold too.
      if (!after.active && !before.active && deactivationIn(operations)) await this.deactivate(step, user, named);
      if (isDeepStrictEqual(JSON.parse(JSON.stringify(after)), before)) return user;
      const account = after.active ? await this.addresses.apply(step, requireAddress(after)) : step.account;
      const address = addressOf(after) ?? account.email;
      const changed = await this.rows.update(id, user, after, { email_hash: emailHash(id, address) }, step.tx);
      const changedStep = { ...step, account };
      this.announce(
        after.active === before.active ? 'scimUserChanged' : after.active ? 'scimUserActivated' : 'scimUserDeactivated',
        changedStep,
      );
      if (after.active && !before.active) {
        await this.barredLogins.setBarred(id, [step.account.email], false, step.tx);
        await this.activate(changedStep, user, after);
      } else if (after.active) {
        // A member must not be kept out by the address of a leaver who is gone.
        await this.barredLogins.setBarred(id, loginAddressesOf(after), false, step.tx);
      } else if (before.active) {
        await this.deactivate(step, user, named);
      } else {
        // A leaver must not come in by a new address.
        await this.access.bar(step, [after]);
      }
      return changed;
    });
  }

  private async activate(step: UserStep, user: ScimUser, after = user.attributes): Promise<void> {
    const { tx, organization, account } = step;
    await this.provisioning.requireOwnAddress(organization.id, account.email, tx);
    await this.access.unbar(step, [user.attributes, after]);
    // A member whose groups the directory has yet to send must not lose their roles meanwhile.
    if (!(await this.memberships.find(organization.id, account, tx))) await this.applyGroups(step, user.keptRoles);
    if (user.keptRoles.length > 0) await tx.update(SCIM_USERS, { kept_roles: null }, { id: user.id });
  }

  private async deactivate(step: UserStep, user: ScimUser, after = user.attributes): Promise<void> {
    const roles = await this.access.removeMember(step);
    if (roles) await step.tx.update(SCIM_USERS, { kept_roles: toAsciiJson(roles) }, { id: user.id });
    await this.access.bar(step, [user.attributes, after]);
  }

  private announce(type: (typeof USER_EVENTS)[number], { tx, organization, account }: UserStep): void {
    this.events.emit(type, { organization: summarize(organization), account: toPublic(account) }, tx);
  }
}

export const USER_EVENTS = [
  'scimUserAdded',
  'scimUserChanged',
  'scimUserDeactivated',
  'scimUserActivated',
  'scimUserRemoved',
] as const;
