import { Inject, Injectable } from '@nestjs/common';
import { AccountEvents } from '../../core/account/account-events.js';
import { AccountTable } from '../../core/account/account-table.js';
import { Transaction } from '../../core/database/transaction.js';
import { optional, type Fields } from '../../core/input/fields.js';
import { email, emailKey } from '../../core/input/names.js';
import { newLinkToken } from '../../core/mail/links.js';
import { Outbox } from '../../core/mail/outbox.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Texts } from '../../core/texts/texts.js';
import { Throttle } from '../../core/throttle/throttle.js';
import { OrganizationInvitationRows, type Terms } from './invitation-rows.js';
import { MembershipRows } from './membership-rows.js';
import { OrganizationSteps, type Acting, type OrganizationStep } from './organization-steps.js';
import { summarize, type OrganizationInvitation } from './organization.js';
import { OrganizationRoles } from './roles.js';

/** What an organization's admins do with invitations. */
@Injectable()
export class Inviting {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly steps: OrganizationSteps,
    private readonly accounts: AccountTable,
    private readonly rows: OrganizationInvitationRows,
    private readonly memberships: MembershipRows,
    private readonly roles: OrganizationRoles,
    private readonly throttle: Throttle,
    private readonly outbox: Outbox,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {}

  get input() {
    return { email, roles: optional(this.roles.field) };
  }

  async invite(
    id: string,
    { email, roles = ['member'] }: Fields<Inviting['input']>,
    invitedBy: string | undefined,
    by?: Acting,
  ) {
    await this.countAgainstLimits(id, email, invitedBy);
    return this.steps.run(id, { by, subjectId: invitedBy }, (step) => this.send(step, { email, roles, invitedBy }));
  }

  /** Whoever sends it again becomes its inviter, so it no longer depends on the first. */
  async resend(id: string, invitationId: unknown, by?: Acting): Promise<OrganizationInvitation> {
    const { email, invitedBy: first } = await this.require(id, invitationId);
    const invitedBy = by?.account.id ?? first;
    await this.countAgainstLimits(id, email, invitedBy);
    return this.steps.run(id, { by, subjectId: invitedBy }, async (step) => {
      const { roles } = await this.require(id, invitationId, step.tx);
      return this.send(step, { email, roles, invitedBy });
    });
  }

  withdraw(id: string, invitationId: unknown, by?: Acting): Promise<void> {
    return this.steps.run(id, { by }, async ({ tx, ownRoles }) => {
      const invitation = await this.require(id, invitationId, tx);
      this.protectOwnerInvitation(invitation, ownRoles);
      await this.rows.remove([invitation], tx);
      this.events.emit('memberInvitationWithdrawn', { organization: invitation.organization, invitation }, tx);
    });
  }

  /** The answer and the mail are the same whether or not the address has an account. */
  private async send({ tx, organization: details, subject: inviter, ownRoles }: OrganizationStep, terms: Terms) {
    const { email, roles, invitedBy } = terms;
    if (invitedBy !== undefined && !inviter) throw this.texts.refuse('ACCOUNT_NOT_FOUND');
    // Only a member's removal voids their invitations, so one from anyone else would stay good.
    if (inviter && !(await this.memberships.find(details.id, inviter, tx))) throw this.texts.refuse('MEMBER_NOT_FOUND');
    if (!this.roles.mayGive(ownRoles, roles))
      throw this.texts.refuse('ROLE_REQUIRED', { text: 'members.aboveOwn', field: 'roles' });
    const account = await this.accounts.byLogin(email, tx);
    if (await this.memberships.find(details.id, account, tx))
      throw this.texts.refuse('ALREADY_MEMBER', { field: 'email' });
    this.protectOwnerInvitation(await this.rows.findTo(details, email, tx), ownRoles);
    const token = newLinkToken();
    const organization = summarize(details);
    const invitation = await this.rows.put(organization, terms, token, tx);
    this.events.emit('memberInvited', { organization, invitation }, tx);
    const recipient = { id: invitation.id, username: email, email, language: account?.language ?? inviter?.language };
    this.outbox.sendAfter(tx, 'organizationInvite', recipient, {
      token,
      organization,
      invitedBy: inviter,
      note: inviter && 'organizationInvite.by',
      values: () => ({ organization: organization.name, inviter: inviter?.email ?? '' }),
    });
    return invitation;
  }

  /** An admin who changed it would demote an owner to be. */
  private protectOwnerInvitation(invitation: OrganizationInvitation | undefined, ownRoles: readonly string[]): void {
    if (invitation?.roles.includes('owner') && !ownRoles.includes('owner'))
      throw this.texts.refuse('ROLE_REQUIRED', { text: 'members.ownersOnly' });
  }

  /** The app's own code, as in an import, names no inviter and has no limit. */
  private async countAgainstLimits(id: string, email: string, invitedBy: string | undefined): Promise<void> {
    const limits = this.settings.organizations;
    if (invitedBy === undefined || !limits) return;
    await this.throttle.count([
      { name: 'invitationsPerInviter', about: invitedBy, ...limits.invitationsPerInviter },
      { name: 'invitationsPerOrganization', about: id, ...limits.invitationsPerOrganization },
      // By organization, or a stranger could use up what others may send to this address.
      ...(this.settings.throttle
        ? [{ name: 'mailPerRecipient', about: `${id} ${emailKey(email)}`, ...this.settings.throttle.mailPerRecipient }]
        : []),
    ]);
  }

  private async require(id: string, invitationId: unknown, tx?: Transaction): Promise<OrganizationInvitation> {
    const invitation = await this.rows.byId(invitationId, tx);
    if (invitation?.organization.id !== id) throw this.texts.refuse('INVITATION_NOT_FOUND');
    return invitation;
  }
}
