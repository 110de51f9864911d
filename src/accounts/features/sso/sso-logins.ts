import { Injectable } from '@nestjs/common';
import { AccountEvents } from '../../core/account/account-events.js';
import { type StoredAccount, toPublic } from '../../core/account/account.js';
import { isDuplicate } from '../../core/database/statements.js';
import { Gate } from '../../core/login/gate.js';
import { type Login, factorsShownIn, loginOf } from '../../core/login/proof.js';
import { Stages } from '../../core/login/stages.js';
import { SessionRequest } from '../../core/session-port.js';
import { BarredLogins } from '../domains/barred-logins.js';
import { NotProvisioned, Provisioning, type ProvisioningStep } from '../domains/provisioning.js';
import { InvitationAnswers } from '../organizations/invitation-answers.js';
import { OrganizationInvitationRows } from '../organizations/invitation-rows.js';
import { loginStampOf } from '../organizations/membership-reads.js';
import { OrganizationRows } from '../organizations/organization-rows.js';
import { type OrganizationSummary, summarize } from '../organizations/organization.js';
import { ScimGroupRows } from '../scim/group-rows.js';
import { ScimUserRows } from '../scim/user-rows.js';
import { SsoProblem } from './answer.js';
import { Connections } from './connections.js';
import type { Asserted } from './sso-attempts.js';

/** How the owner of an account may have agreed to its link. */
export interface LinkProof {
  /** The account as a mailed code has proven it. */
  readonly proven?: StoredAccount;
  /** The login began with our form. Anyone can send a member a link that begins one. */
  readonly isAskedFor?: boolean;
}

/** A session that its member has proven themselves. */
function ownLoginOf(request: SessionRequest, account: StoredAccount): Login | undefined {
  const { meta, loadedAccount, confinedTo, actorId } = request;
  const isOwn =
    meta?.userId === account.id &&
    loadedAccount?.stamp === account.stamp &&
    confinedTo === undefined &&
    actorId === undefined;
  return isOwn ? loginOf(meta) : undefined;
}

/** From what an organization's provider has said to an account and a membership, and through the gate. */
@Injectable()
export class SsoLogins {
  constructor(
    private readonly connections: Connections,
    private readonly provisioning: Provisioning,
    private readonly barredLogins: BarredLogins,
    private readonly organizations: OrganizationRows,
    private readonly invitations: OrganizationInvitationRows,
    private readonly invitationAnswers: InvitationAnswers,
    private readonly directoryUsers: ScimUserRows,
    private readonly directoryGroups: ScimGroupRows,
    private readonly stages: Stages,
    private readonly gate: Gate,
    private readonly events: AccountEvents,
  ) {}

  /** Gives `unlinked` for an account whose owner has yet to prove it. */
  async logIn(
    id: string,
    asserted: Asserted,
    { proven, isAskedFor }: LinkProof,
  ): Promise<{ organization: OrganizationSummary; unlinked?: StoredAccount }> {
    const request = SessionRequest.require();
    const linkedId = await this.provisioning.accountOfIdentity(asserted.identityHash);
    const accountId = linkedId ?? proven?.id ?? (await this.directoryUsers.ofLogin(id, asserted))?.accountId;
    const isProven = (account: StoredAccount): boolean =>
      (account.id === proven?.id && account.stamp === proven.stamp) ||
      (isAskedFor === true && ownLoginOf(request, account) !== undefined);
    const { organization, account, stamp } = await this.provisioning
      .withAccount(id, asserted.email, accountId, async (step) => ({
        ...step,
        stamp: await this.admit(step, asserted, isProven(step.account)),
      }))
      .catch((error: unknown) => {
        throw error instanceof NotProvisioned ? new SsoProblem(error.reason) : error;
      });
    // Any owner can have a visitor's browser log in to an account of theirs, which must not cost the visitor their own.
    if (!isAskedFor && !proven && (request.meta?.userId ?? account.id) !== account.id)
      throw new SsoProblem('otherAccount');
    if (stamp === undefined) return { organization, unlinked: account };
    const notes = { organization: id, ssoStamp: stamp };
    const own = ownLoginOf(request, account);
    // Someone who was logged in already keeps what they had shown.
    const earlier: Login = own
      ? {
          secondFactor: own.secondFactor,
          factorId: own.factorId,
          confirmedAt: own.confirmedAt,
          restoredFrom: [...new Set(factorsShownIn(own))],
        }
      : { isConfined: true };
    const { providerLogin } = own?.notes ?? {};
    await this.gate.enter(account, {
      ...earlier,
      method: 'sso',
      organizationId: id,
      notes: { ...notes, ...(providerLogin && { providerLogin }) },
    });
    return { organization };
  }

  /** Links the identity and lets the account join. Gives the stamp for its session, or nothing if it cannot be linked yet. */
  private async admit(
    step: ProvisioningStep,
    { connectionId, identityHash, subject, email, groups }: Asserted,
    isProven: boolean,
  ): Promise<string | undefined> {
    const { tx, organization, account, isNew } = step;
    const { id } = organization;
    if ((await this.connections.find(id, tx))?.id !== connectionId) throw new SsoProblem('changed');
    const user = await this.directoryUsers.ofLogin(id, { accountId: account.id, email, subject }, tx);
    const isOff = user ? !user.attributes.active : await this.barredLogins.isSubjectBarred(id, subject, tx);
    if (isOff || (await this.barredLogins.isBarred(id, [email, account.email], tx)))
      throw new SsoProblem('deactivated');
    const known = await this.provisioning.find(id, account.id, tx);
    const isLinked = known?.identityHash === identityHash;
    // The directory has told of this person since their account was chosen, and they must not get a second one.
    if (!isLinked && user && user.accountId !== account.id) throw new SsoProblem('changed');
    // Another subject with the same address may be another person, who has been given it.
    const isOurs = isNew || (known?.hasCreatedAccount === true && known.connectionId !== connectionId);
    if (!isLinked && !isOurs && !isProven) return undefined;
    this.stages.requireActive(account);

    const invitation = await this.invitations.findTo(organization, account.email, tx);
    const isInvited = invitation && (await this.invitationAnswers.hasActiveInviter(invitation, tx));
    // Whoever has been removed, or has left, comes back only by an invitation.
    const isNewcomer = !known && !(await this.barredLogins.hasLeft(id, email, tx));
    const firstRoles = isInvited ? invitation.roles : isNewcomer ? [] : undefined;
    // A provider says nothing of groups for someone who is in none. Where a directory has them, it may never say.
    const groupsNow = async () => groups ?? (await this.directoryGroups.namesOf(id, account.id, tx));
    const member = await this.provisioning.applyGroups(step, groupsNow, firstRoles);
    if (!member) throw new SsoProblem('removed');
    if (!isLinked) {
      if (!known) await this.provisioning.recordAdmission(step);
      await this.provisioning.link(step, connectionId, identityHash).catch((error: unknown) => {
        throw isDuplicate(error) ? new SsoProblem('changed') : error;
      });
      this.events.emit('ssoLinked', { organization: summarize(organization), account: toPublic(account) }, tx);
    }
    return loginStampOf(await this.organizations.loginStamp(id, tx), Number(member.joinedAt));
  }
}
