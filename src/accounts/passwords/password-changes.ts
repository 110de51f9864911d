import { Inject, Injectable } from '@nestjs/common';
import { requireContext } from '../../http/find-context.js';
import { successorOf } from '../../session/lifecycle.js';
import { SessionRegistry } from '../../session/session-registry.js';
import { AccountEvents } from '../account-events.js';
import type { StoredAccount } from '../account.js';
import { SETTINGS, type AccountSettings } from '../accounts.settings.js';
import { Background } from '../background.js';
import { readFields, trimmed, verbatim } from '../input/fields.js';
import { email } from '../input/names.js';
import { Credentials } from '../login/credentials.js';
import { Identities } from '../login/identities.js';
import { SignIn } from '../login/sign-in.js';
import { Links } from '../mail/links.js';
import { Outbox } from '../mail/outbox.js';
import { notedApplication } from '../registration/applicant-note.js';
import { signUpsToMail, statusOnceProven } from '../registration/applications.js';
import { chainOf } from '../remember/chain-table.js';
import { AccountTable, emailColumns, newStamp } from '../storage/account-table.js';
import { isDuplicate } from '../storage/accounts-database.js';
import { Texts } from '../texts/texts.js';
import { Throttle } from '../throttle/throttle.js';
import { PasswordHasher } from './password-hasher.js';
import { PasswordPolicy } from './password-policy.js';

/** A new password, by the old one or by a mailed link. Either way, whatever was opened with the old one ends. */
@Injectable()
export class PasswordChanges {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly accounts: AccountTable,
    private readonly policy: PasswordPolicy,
    private readonly hasher: PasswordHasher,
    private readonly credentials: Credentials,
    private readonly signIn: SignIn,
    private readonly identities: Identities,
    private readonly registry: SessionRegistry,
    private readonly links: Links,
    private readonly outbox: Outbox,
    private readonly throttle: Throttle,
    private readonly background: Background,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {}

  async change(account: StoredAccount, input: unknown): Promise<void> {
    const shape = { currentPassword: verbatim, newPassword: this.policy.field(account) };
    const { currentPassword, newPassword } = await readFields(this.texts, input, shape);
    await this.credentials.confirm(account, currentPassword);
    const { state } = requireContext().main;
    const session = state.stored?.meta;
    const stamp = newStamp(session?.handle);
    const changes = { password_hash: await this.hasher.hash(newPassword), ...stamp };
    if (!(await this.accounts.update(account.id, changes, { stamp: account.stamp }))) {
      throw this.texts.refuse('LOGIN_REQUIRED');
    }
    this.outbox.send('passwordChanged', account);
    this.events.announce('passwordChanged', account);
    await this.registry.revokeAllForUser(account.id, { except: session?.handle });
    // This device gets a new id and a new token too, as someone may have copies of its cookies.
    await this.signIn.renew({ ...account, ...stamp }, chainOf(session) !== undefined);
  }

  /**
   * Signs in a browser that missed the answer to its change, and so still has the old id. The new password is the
   * proof. Gives `false` if the session has ended since.
   */
  async resumeAfterChange(input: unknown): Promise<boolean> {
    const { newPassword } = await readFields(this.texts, input, { newPassword: verbatim });
    const { state } = requireContext().main;
    // The session may have been loaded just before the change replaced its id.
    const via = state.stored ? (await state.engine.records.find(state.stored.key)).via : state.replacedBy;
    const account = await this.accounts.byId(via?.userId);
    const session = account && (await successorOf(state.engine, via, account.id));
    if (!account || session?.meta.notes?.stamp !== account.stamp) return false;
    await this.credentials.confirm(account, newPassword);
    await this.signIn.renew(this.signIn.requireActive(account), chainOf(session.meta) !== undefined, session.meta);
    return true;
  }

  /** Someone who never confirmed their address gets a link too, which confirms it. */
  async requestReset(input: unknown): Promise<void> {
    const fields = await readFields(this.texts, input, { email });
    const { email: typed } = await readFields(this.texts, input, { email: trimmed });
    await this.throttle.mail('reset', fields.email);
    // Code may call this where the session cannot be used, and the link matters more than which sign-up is first.
    const ownSignUp = await notedApplication().catch(() => undefined);
    await this.background.runUnseen('Sending a reset link', async () => {
      const owner = await this.accounts.byLogin(typed);
      for (const account of owner ? [owner] : signUpsToMail(await this.accounts.applicationsFor(typed), ownSignUp)) {
        if (account.status === 'suspended') continue;
        if (account.status === 'unverified') await this.accounts.touch(account.id);
        this.outbox.send('reset', account, { token: await this.links.issue('reset', account) });
        this.events.announce('resetRequested', account);
      }
    });
  }

  async reset(input: unknown): Promise<void> {
    const { token } = await readFields(this.texts, input, { token: trimmed, password: verbatim });
    const link = await this.links.open(token, ['reset']);
    const { account } = link;
    const { password } = await readFields(this.texts, input, { password: this.policy.field(account) });
    const isSignUp = account.status === 'unverified';
    const proven = {
      ...account,
      emailVerified: true,
      status: isSignUp ? statusOnceProven(this.settings) : account.status,
    };
    const changes = {
      password_hash: await this.hasher.hash(password),
      email_verified: 1,
      ...newStamp(),
      ...(isSignUp && { ...emailColumns(proven), ...this.accounts.usedNow() }),
    };
    await this.links.spend(link);
    // Whoever made an account with an address that was never proven may not be its owner.
    if (!account.emailVerified) await this.identities.unlinkAll(account.id);
    const expected = { stamp: account.stamp, ...(isSignUp && { status: account.status }) };
    const applied = await this.accounts.update(account.id, changes, expected).catch((error: unknown) => {
      throw isDuplicate(error) ? this.texts.refuse('EMAIL_TAKEN') : error;
    });
    if (!applied) throw this.texts.refuse('INVALID_LINK');
    if (isSignUp) this.events.announce('verified', proven);
    else this.outbox.send('passwordChanged', account);
    this.events.announce('passwordReset', proven);
    await this.registry.revokeAllForUser(account.id);
    await this.credentials.welcome(proven);
  }
}
