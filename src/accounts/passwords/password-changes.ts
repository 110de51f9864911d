import { Injectable } from '@nestjs/common';
import { requireContext } from '../../http/find-context.js';
import { SessionRegistry } from '../../session/session-registry.js';
import { AccountEvents } from '../account-events.js';
import type { StoredAccount } from '../account.js';
import { Background } from '../background.js';
import { readFields, trimmed, verbatim } from '../input/fields.js';
import { email } from '../input/names.js';
import { Credentials } from '../login/credentials.js';
import { Identities } from '../login/identities.js';
import { SignIn } from '../login/sign-in.js';
import { Links } from '../mail/links.js';
import { Outbox } from '../mail/outbox.js';
import { chainOf } from '../remember/chain-table.js';
import { AccountTable, newStamp } from '../storage/account-table.js';
import { Texts } from '../texts/texts.js';
import { Throttle } from '../throttle/throttle.js';
import { PasswordHasher } from './password-hasher.js';
import { PasswordPolicy } from './password-policy.js';

/** A new password, by the old one or by a mailed link. Either way, whatever was opened with the old one ends. */
@Injectable()
export class PasswordChanges {
  constructor(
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

  async requestReset(input: unknown): Promise<void> {
    const fields = await readFields(this.texts, input, { email });
    await this.throttle.mail('reset', fields.email);
    await this.background.runUnseen('Sending a reset link', async () => {
      const account = await this.accounts.byLogin(fields.email);
      if (!account || account.status === 'suspended') return;
      this.outbox.send('reset', account, { token: await this.links.issue('reset', account) });
      this.events.announce('resetRequested', account);
    });
  }

  async reset(input: unknown): Promise<void> {
    const { token } = await readFields(this.texts, input, { token: trimmed, password: verbatim });
    const link = await this.links.open(token, ['reset']);
    const { account } = link;
    const { password } = await readFields(this.texts, input, { password: this.policy.field(account) });
    const changes = { password_hash: await this.hasher.hash(password), email_verified: 1, ...newStamp() };
    await this.links.spend(link);
    // Whoever made an account with an address that was never proven may not be its owner.
    if (!account.emailVerified) await this.identities.unlinkAll(account.id);
    if (!(await this.accounts.update(account.id, changes, { stamp: account.stamp }))) {
      throw this.texts.refuse('INVALID_LINK');
    }
    this.outbox.send('passwordChanged', account);
    this.events.announce('passwordReset', { ...account, emailVerified: true });
    await this.registry.revokeAllForUser(account.id);
    await this.credentials.welcome(account);
  }
}
