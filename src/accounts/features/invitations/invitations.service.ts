import { Injectable } from '@nestjs/common';
import { AccountCreation } from '../../core/account/account-creation.js';
import { AccountEvents } from '../../core/account/account-events.js';
import { toAsciiJson } from '../../core/account/account-rows.js';
import { AccountTable, TAKEN, type NewRow } from '../../core/account/account-table.js';
import type { Account } from '../../core/account/account.js';
import { Background } from '../../core/background.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import { optional, readFields, roles, trimmed } from '../../core/input/fields.js';
import { accountId, email } from '../../core/input/names.js';
import { Gate } from '../../core/login/gate.js';
import { Links, linkToken, newLinkToken } from '../../core/mail/links.js';
import { Outbox } from '../../core/mail/outbox.js';
import { Texts } from '../../core/texts/texts.js';
import { SignUpForm } from '../registration/sign-up-form.js';
import { InvitationRows, type Invitation, type InvitationPage } from './invitation-rows.js';

export const inviteInput = { email, roles: optional(roles) };
export const listInput = { after: optional(accountId) };

/**
 * Invitations in code. These methods check no role: that is the caller's part.
 *
 * @example
 * await invitations.invite({ email: 'colleague@example.com', roles: ['support'] });
 */
@Injectable()
export class InvitationsService {
  /** @internal */
  constructor(
    private readonly db: AccountsDatabase,
    private readonly rows: InvitationRows,
    private readonly accounts: AccountTable,
    private readonly form: SignUpForm,
    private readonly creation: AccountCreation,
    private readonly gate: Gate,
    private readonly links: Links,
    private readonly outbox: Outbox,
    private readonly background: Background,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {}

  /** Mails a link that is good for 7 days. Inviting an email address again replaces its roles. */
  invite(fields: { email: string; roles?: readonly string[] }): Promise<Invitation> {
    return this.background.step(async () => {
      const { email, roles = [] } = await readFields(this.texts, fields, inviteInput);
      if ((await this.accounts.byLogin(email)) || (await this.creation.isReserved(email)))
        throw this.texts.refuse('EMAIL_TAKEN', { text: 'invitations.hasAccount' });
      const token = newLinkToken();
      const invitation = await this.db.transaction(async (tx) => {
        const added = await this.rows.add(email, roles, token, tx);
        this.events.emit('invited', { invitation: added }, tx);
        return added;
      });
      this.outbox.send('invite', { id: invitation.id, username: email, email }, { token });
      return invitation;
    });
  }

  /** Those that are still open, 100 at a time. */
  async list(query: { after?: string } = {}): Promise<InvitationPage> {
    return this.rows.list((await readFields(this.texts, query, listInput)).after);
  }

  /** Mails a new link. The earlier ones stay good. */
  async resend(id: string): Promise<Invitation> {
    return this.invite(await this.require(id));
  }

  async withdraw(id: string): Promise<void> {
    const invitation = await this.require(id);
    await this.db.transaction(async (tx) => {
      await this.rows.remove(id, tx);
      this.events.emit('invitationWithdrawn', { invitation }, tx);
    });
  }

  /** Says whom a link invites, and spends nothing. */
  async inspect(token: string): Promise<{ email: string }> {
    return { email: (await this.open(this.links.tokenIn(linkToken(token)))).email };
  }

  /** Takes `token` and the sign-up fields, makes an active account and signs the current request in. */
  // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- It lets a literal have further fields.
  accept<Fields extends { token: string; username?: string; password?: string }>(fields: Fields): Promise<Account> {
    return this.background.step(async () => {
      const token = this.links.tokenIn((await readFields(this.texts, fields, { token: trimmed })).token);
      const { id, email } = await this.open(token);
      // The policy compares the password with the email address, which is the invited one whatever the form says.
      const values = await readFields(this.texts, fields, { email: () => email, ...this.acceptInput });
      const row = {
        ...(await this.form.accept(values, fields)),
        status: 'active',
        emailVerified: true,
        roles: [],
      } satisfies NewRow;
      const inserted = await this.creation.insert(row, {
        alongside: async (account, tx) => {
          // An admin may have changed the roles while the password was hashed.
          account.roles = (await this.rows.byId(id, tx))?.roles ?? [];
          await this.accounts.update(account.id, { roles: toAsciiJson(account.roles) }, {}, tx);
          if (!(await this.rows.spend(token, tx))) throw this.texts.refuse('INVALID_LINK');
          await this.rows.remove(id, tx);
          this.events.announce('registered', account, tx);
        },
      });
      if (typeof inserted !== 'string') return this.gate.enter(inserted, { method: 'invitation' });
      // A parallel request with the same link may be what took the name.
      await this.open(token);
      throw this.texts.refuse(TAKEN[inserted]);
    });
  }

  /** @internal */
  get acceptInput() {
    return { ...this.form.detailsInput, ...this.form.passwordInput };
  }

  private async open(token: string): Promise<Invitation> {
    const invitation = await this.rows.byToken(token);
    if (!invitation) throw this.texts.refuse('INVALID_LINK');
    return invitation;
  }

  private async require(id: string): Promise<Invitation> {
    const invitation = await this.rows.byId(id);
    if (!invitation) throw this.texts.refuse('INVITATION_NOT_FOUND');
    return invitation;
  }
}
