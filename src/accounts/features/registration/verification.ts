import { Inject, Injectable } from '@nestjs/common';
import { AccountCreation } from '../../core/account/account-creation.js';
import { AccountEvents } from '../../core/account/account-events.js';
import { AccountTable, emailColumns, namelessKey } from '../../core/account/account-table.js';
import { toPublic, type Account, type StoredAccount } from '../../core/account/account.js';
import { SIGN_UP_LIFETIME, statusOnceProven } from '../../core/account/sign-up-rules.js';
import { Background } from '../../core/background.js';
import { Features } from '../../core/feature-registry.js';
import { optional, secret, trimmed, type Fields } from '../../core/input/fields.js';
import { isEmailLogin, storedEmailKey } from '../../core/input/names.js';
import { Gate } from '../../core/login/gate.js';
import { readGuestNote } from '../../core/login/notes.js';
import type { LinkInfo } from '../../core/mail/link-info.js';
import type { LinkKind } from '../../core/mail/link-kind.js';
import { Links, newLinkToken, type DeadEnd, type Link } from '../../core/mail/links.js';
import { Outbox } from '../../core/mail/outbox.js';
import { SessionRequest } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Texts } from '../../core/texts/texts.js';
import { Throttle } from '../../core/throttle/throttle.js';
import { Credentials } from '../password/credentials.js';
import { ACCOUNTS } from '../../core/account/account-rows.js';
import { Transaction } from '../../core/database/transaction.js';
import { Steps } from '../../core/steps.js';

export const SIGN_UP_LINK: LinkKind = {
  purpose: 'verify',
  lifetime: SIGN_UP_LIFETIME,
  applies: ({ status }) => status === 'unverified',
  staysWhenSpent: true,
};
export const NEW_EMAIL_LINK: LinkKind = { purpose: 'email', lifetime: 86_400_000 };

/** Both kinds open one page. This still tells them apart once a link's row is gone. */
const NEW_EMAIL_PREFIX = 'addr';

function whyDead(owner: StoredAccount | undefined, token: string): DeadEnd {
  if (token.startsWith(NEW_EMAIL_PREFIX)) return { reason: 'newEmail', text: 'verify.deadNewEmail' };
  if (owner?.status === 'pending') return { reason: 'pending', text: 'verify.donePending' };
  if (owner?.status === 'active' && owner.emailVerified) return { reason: 'confirmed', text: 'verify.done' };
  return { reason: 'signUp', text: 'verify.deadSignUp' };
}

export const verifyInput = { token: trimmed, password: optional(secret) };

/** Ties an email address to an account. The link proves the address; the browser or the password proves the account. */
@Injectable()
export class Verification {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly features: Features,
    private readonly steps: Steps,
    private readonly accounts: AccountTable,
    private readonly creation: AccountCreation,
    private readonly credentials: Credentials,
    private readonly gate: Gate,
    private readonly links: Links,
    private readonly outbox: Outbox,
    private readonly throttle: Throttle,
    private readonly background: Background,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {}

  async inspect(token: string): Promise<{ link: LinkInfo; linkLogsIn: boolean }> {
    const link = await this.open(token);
    return {
      link: { username: link.account.username, email: link.email, needsPassword: await needsPassword(link) },
      linkLogsIn: this.signsIn(link) && statusOnceProven(this.settings) === 'active',
    };
  }

  async verify({ token, password }: Fields<typeof verifyInput>): Promise<Account> {
    const link = await this.open(token);
    const { account: before } = link;
    const signsIn = this.signsIn(link);
    const isOwn = await isOwnBrowser(link);
    if (!signsIn && !isOwn) {
      if (before.passwordHash === null) throw this.texts.refuse('LOGIN_REQUIRED', { text: 'verify.logInFirst' });
      if (password === undefined) throw this.texts.refuse('PASSWORD_REQUIRED');
      await this.credentials.confirm(before, password, 'password');
    }
    const account = await this.links.spend(link, async (current, tx) => {
      // Nothing shows that whoever filled in the form is the one who reads the mail.
      if (signsIn && !isOwn) for (const hooks of this.features.hooks) await hooks.reclaimed?.(current, tx);
      return this.apply(link, current, tx);
    });
    if (isOwn && link.kind === SIGN_UP_LINK) await this.creation.signedUp(account);
    const mayEnter = signsIn && account.status === 'active' && SessionRequest.current()?.headSent === false;
    return mayEnter ? this.gate.enter(account, { method: 'email' }) : toPublic(account);
  }

  /** Who has this email address, as a recipient of mail. That may be a user of the app's old table. */
  async ownerOf(email: string): Promise<(Pick<Account, 'id' | 'username' | 'email'> & Partial<Account>) | undefined> {
    const account = await this.accounts.byLogin(email);
    return account ?? ((await this.creation.isReserved(email)) ? { id: 'none', username: email, email } : undefined);
  }

  /** An email address that has an account gets a notice in place of the link, and the answer is the same. */
  async mailLinkToNewEmail(account: StoredAccount, email: string): Promise<void> {
    await this.throttle.mail('verify', email);
    const token = await this.steps.asOwner(account, async (current, tx) => {
      // After a double click there are two mails, and either may be the one that is opened.
      await this.links.cancel(NEW_EMAIL_LINK, account.id, tx, email);
      this.events.announce('emailChangeRequested', current, tx);
      return this.links.issue(NEW_EMAIL_LINK, current, tx, { email, token: newLinkToken(NEW_EMAIL_PREFIX) });
    });
    await this.background.runInUniformTime('Sending a link to a new email address', async () => {
      const owner = await this.ownerOf(email);
      if (owner && owner.id !== account.id)
        this.outbox.send('exists', owner, { note: owner.status === 'pending' && 'mail.awaitsApproval' });
      else this.outbox.send('verify', account, { to: email, token });
    });
  }

  /** For an address that is proven in another way than by our link. */
  changeEmail(account: StoredAccount, email: string, tx: Transaction): Promise<StoredAccount> {
    return this.apply({ kind: NEW_EMAIL_LINK, email }, account, tx);
  }

  private open(token: string): Promise<Link> {
    return this.links.open(token, [SIGN_UP_LINK, NEW_EMAIL_LINK], whyDead);
  }

  /** Whoever made a sign-up without a password has no way in, so its link is proof enough. */
  private signsIn({ kind }: Link): boolean {
    return kind === SIGN_UP_LINK && !this.settings.hasPasswords;
  }

  private async apply(
    { kind, email }: Pick<Link, 'kind' | 'email'>,
    before: StoredAccount,
    tx: Transaction,
  ): Promise<StoredAccount> {
    const { id } = before;
    const isSignUp = kind === SIGN_UP_LINK;
    const status = isSignUp ? statusOnceProven(this.settings) : before.status;
    // An account without a name shows its email address as one.
    const name = isEmailLogin(before.username) ? { username: email } : {};
    const account = { ...before, ...name, status, email, emailVerified: true };
    if (!isSignUp) await this.links.cancel(NEW_EMAIL_LINK, id, tx);
    await this.accounts.updateWithEmail(id, { ...emailColumns(account), ...(isSignUp && this.accounts.usedNow()) }, tx);
    await tx.update(ACCOUNTS, { username: email }, { id, username_key: namelessKey(id) });
    if (isSignUp) await this.creation.created(account, tx);
    if (isSignUp || storedEmailKey(before.email) === storedEmailKey(email)) {
      this.events.announce('verified', account, tx);
      return account;
    }
    for (const hooks of this.features.hooks) await hooks.releasingNames?.(before, tx);
    this.events.emit('emailChanged', { account: toPublic(account), oldEmail: before.email }, tx);
    this.outbox.sendAfter(tx, 'emailChanged', account, { to: before.email });
    return account;
  }
}

async function isOwnBrowser({ kind, account }: Link): Promise<boolean> {
  const signUp = await readGuestNote('applied');
  return account.id === (kind === SIGN_UP_LINK ? signUp : SessionRequest.current()?.meta?.userId);
}

const needsPassword = async (link: Link): Promise<boolean> =>
  link.account.passwordHash !== null && !(await isOwnBrowser(link));
