import { Injectable } from '@nestjs/common';
import { AccountCreation } from '../../core/account/account-creation.js';
import { AccountEvents } from '../../core/account/account-events.js';
import { AccountTable, TAKEN } from '../../core/account/account-table.js';
import { toPublic, type Account, type StoredAccount } from '../../core/account/account.js';
import { Transaction } from '../../core/database/transaction.js';
import { optional, trimmed } from '../../core/input/fields.js';
import { emailKey } from '../../core/input/names.js';
import { Admission } from '../../core/login/admission.js';
import { Confirmation } from '../../core/login/confirmation.js';
import { Gate } from '../../core/login/gate.js';
import { Links, type DeadEnd } from '../../core/mail/links.js';
import { SessionRequest } from '../../core/session-port.js';
import { Steps } from '../../core/steps.js';
import { Texts } from '../../core/texts/texts.js';
import { SignUpForm } from '../registration/sign-up-form.js';
import { OrganizationInvitationRows } from './invitation-rows.js';
import { Members } from './members.js';
import { OrganizationRows } from './organization-rows.js';
import { withRoles, type Organization, type OrganizationInvitation } from './organization.js';
import { Switching } from './switching.js';

const GONE: DeadEnd = { reason: 'invitation', text: 'organizationInvitation.gone' };

/** How someone shows that an invitation is theirs: by its link, or by its id if they have proven the address. */
interface Invited {
  readonly token?: string | undefined;
  readonly id?: string | undefined;
}

export const invitedInput = { token: optional(trimmed), id: optional(trimmed) };

/** What the visitor can do with an invitation. */
export type NextStep = 'join' | 'signUp' | 'logIn' | 'switchAccount';

const isFor = (account: Account, { email }: OrganizationInvitation): boolean =>
  emailKey(account.email) === emailKey(email);

/** What those who are invited do. A link never signs in, approves or reinstates an account that exists. */
@Injectable()
export class InvitationAnswers {
  constructor(
    private readonly steps: Steps,
    private readonly accounts: AccountTable,
    private readonly rows: OrganizationInvitationRows,
    private readonly organizations: OrganizationRows,
    private readonly members: Members,
    private readonly switching: Switching,
    private readonly form: SignUpForm,
    private readonly creation: AccountCreation,
    private readonly gate: Gate,
    private readonly admission: Admission,
    private readonly confirmation: Confirmation,
    private readonly links: Links,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {}

  /** Spends nothing. Only the address's owner has the link, so they may learn whether it has an account. */
  async inspect(
    token: string,
    account: Account | undefined,
  ): Promise<{ invitation: OrganizationInvitation; next: NextStep }> {
    const invitation = await this.find({ token }, account);
    if (account) return { invitation, next: isFor(account, invitation) ? 'join' : 'switchAccount' };
    return { invitation, next: (await this.hasAccount(invitation)) ? 'logIn' : 'signUp' };
  }

  /** `fields` are those of a guest's sign-up. The organization becomes the session's active one. */
  async acceptOrSignUp(invited: Invited, account: StoredAccount | undefined, fields: unknown): Promise<Organization> {
    if (!account && invited.token === undefined && invited.id !== undefined) throw this.texts.refuse('LOGIN_REQUIRED');
    const organization = await (account ? this.accept(invited, account) : this.signUp(invited.token ?? '', fields));
    this.switching.activate(SessionRequest.require(), organization);
    return organization;
  }

  private accept(invited: Invited, account: StoredAccount): Promise<Organization> {
    return this.answer(invited, account, async (invitation, current, tx) => {
      await this.members.join(invitation.organization, current, invitation.roles, tx);
      return withRoles(invitation.organization, invitation.roles);
    });
  }

  decline(invited: Invited, account: StoredAccount): Promise<void> {
    return this.answer(invited, account, async (invitation, current, tx) => {
      await this.rows.remove([invitation], tx);
      const { organization } = invitation;
      this.events.emit('memberInvitationDeclined', { organization, invitation, account: toPublic(current) }, tx);
    });
  }

  /** Makes an active account whatever `registration` says, lets it join and signs the current request in. */
  private async signUp(token: string, fields: unknown): Promise<Organization> {
    const found = await this.find({ token });
    const { email } = found;
    if (await this.hasAccount(found))
      throw this.texts.refuse('LOGIN_REQUIRED', { text: 'organizationInvitation.logIn', values: { email } });
    const row = await this.form.acceptInvited(email, fields);
    let invitation = found;
    const inserted = await this.creation.insert(row, {
      first: async (tx) => {
        await this.organizations.lock(found.organization.id, tx);
        // It may have been withdrawn or changed while the password was hashed.
        invitation = await this.find({ token }, undefined, tx);
        return {};
      },
      alongside: async (account, tx) => {
        this.events.announce('registered', account, tx);
        await this.members.join(invitation.organization, account, invitation.roles, tx);
      },
    });
    if (typeof inserted === 'string') {
      // A parallel request with the same link may be what took the name.
      await this.find({ token });
      throw this.texts.refuse(TAKEN[inserted]);
    }
    await this.gate.enter(inserted, { method: 'invitation' });
    return withRoles(invitation.organization, invitation.roles);
  }

  private async answer<T>(
    invited: Invited,
    account: StoredAccount,
    work: (invitation: OrganizationInvitation, account: StoredAccount, tx: Transaction) => Promise<T>,
  ): Promise<T> {
    this.admission.refuseActor(SessionRequest.current());
    const { organization } = await this.find(invited, account);
    const request = SessionRequest.current();
    if (request?.confinedTo !== organization.id) this.confirmation.requireUnconfined(request);
    return this.steps.asOwner(account, async (current, tx) => {
      await this.organizations.lock(organization.id, tx);
      const invitation = await this.find(invited, current, tx);
      if (!isFor(current, invitation))
        throw this.texts.refuse('INVITATION_FOR_OTHER', { values: { email: invitation.email } });
      return work(invitation, current, tx);
    });
  }

  private async find({ token, id }: Invited, account?: Account, tx?: Transaction): Promise<OrganizationInvitation> {
    if (token !== undefined || id === undefined) {
      const invitation = await this.rows.byToken(this.links.tokenIn(token ?? ''), tx);
      if (!invitation || !(await this.hasActiveInviter(invitation, tx))) throw this.links.refusal(GONE);
      return invitation;
    }
    const invitation = await this.rows.byId(id, tx);
    const isTheirs = invitation && account?.emailVerified && isFor(account, invitation);
    if (isTheirs && (await this.hasActiveInviter(invitation, tx))) return invitation;
    throw this.texts.refuse('INVITATION_NOT_FOUND', { text: GONE.text });
  }

  /** Someone who was suspended must not come back through an invitation that they had sent. */
  async hasActiveInviter({ invitedBy }: OrganizationInvitation, tx?: Transaction): Promise<boolean> {
    return invitedBy === undefined || (await this.accounts.byId(invitedBy, tx))?.status === 'active';
  }

  private async hasAccount({ email }: OrganizationInvitation): Promise<boolean> {
    return (await this.accounts.byLogin(email)) !== undefined || this.creation.isReserved(email);
  }
}
