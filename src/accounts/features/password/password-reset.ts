import { Inject, Injectable } from '@nestjs/common';
import { AccountEvents } from '../../core/account/account-events.js';
import { AccountTable } from '../../core/account/account-table.js';
import { toPublic, type AccountStatus, type StoredAccount } from '../../core/account/account.js';
import { EmailProof } from '../../core/account/email-proof.js';
import { awaitsApproval, signUpsToMail } from '../../core/account/sign-up-rules.js';
import { Background } from '../../core/background.js';
import type { OldAccount } from '../../core/feature-hooks.js';
import { Features } from '../../core/feature-registry.js';
import { readFields, secret, trimmed, type Fields } from '../../core/input/fields.js';
import { emailAsTyped } from '../../core/input/names.js';
import { readGuestNote } from '../../core/login/notes.js';
import type { LinkInfo } from '../../core/mail/link-info.js';
import type { LinkKind } from '../../core/mail/link-kind.js';
import { isForCurrentEmail, Links } from '../../core/mail/links.js';
import { Outbox } from '../../core/mail/outbox.js';
import { Sessions } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Texts } from '../../core/texts/texts.js';
import { Throttle } from '../../core/throttle/throttle.js';
import { Credentials } from './credentials.js';
import { PasswordHasher } from './password-hasher.js';
import { PasswordPolicy } from './password-policy.js';
import { Steps } from '../../core/steps.js';

export const RESET_LINK: LinkKind = { purpose: 'reset', lifetime: 3_600_000, applies: isForCurrentEmail };

export const forgotInput = { email: emailAsTyped };
export const resetInput = { token: trimmed, password: secret };

/** A new password by a mailed link. It ends every session, and signs nobody in. */
@Injectable()
export class PasswordReset {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly features: Features,
    private readonly steps: Steps,
    private readonly accounts: AccountTable,
    private readonly proof: EmailProof,
    private readonly policy: PasswordPolicy,
    private readonly hasher: PasswordHasher,
    private readonly credentials: Credentials,
    private readonly sessions: Sessions,
    private readonly links: Links,
    private readonly outbox: Outbox,
    private readonly throttle: Throttle,
    private readonly background: Background,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {}

  /** Someone who never confirmed their email address gets a link too, which confirms it. */
  async request({ email }: Fields<typeof forgotInput>): Promise<void> {
    await this.throttle.mail('reset', email);
    // Code may call this where the session cannot be used, and the link matters more than which sign-up is first.
    const ownSignUp = await readGuestNote('applied').catch(() => undefined);
    await this.background.runInUniformTime('Sending a reset link', async () => {
      const { owner, signUps } = await this.accounts.holdersOf(email);
      for (const hooks of owner ? [] : this.features.hooks) {
        const old = await hooks.findOldUser?.(email);
        if (old) return old.mailResetLink(RESET_LINK.lifetime);
      }
      for (const found of owner ? [owner] : signUpsToMail(signUps, ownSignUp)) await this.mailLink(found);
    });
  }

  async inspect(token: string): Promise<{ link: LinkInfo; awaitsApproval?: boolean }> {
    const old = await this.oldUserOf(token);
    if (old) return { link: { username: old.username, email: old.email, needsPassword: false } };
    const { account, email } = await this.links.open(token, [RESET_LINK]);
    const link = { username: account.username, email, needsPassword: false };
    return { link, awaitsApproval: awaitsApproval(account, this.settings) };
  }

  async reset(input: Fields<typeof resetInput>): Promise<AccountStatus> {
    const old = await this.oldUserOf(input.token);
    if (old) return this.moveIn(old, input);
    const link = await this.links.open(input.token, [RESET_LINK]);
    const { account } = link;
    const { password } = await readFields(this.texts, input, { password: this.policy.field }, account);
    const passwordHash = await this.hasher.hash(password);
    const proven = await this.links.spend(link, async (current, tx) => {
      const taken = await this.proof.takeOver(current, passwordHash, tx);
      this.events.announce('passwordReset', taken, tx);
      if (current.status !== 'unverified')
        this.outbox.sendAfter(tx, 'passwordChanged', current, {
          note: current.status === 'pending' && 'mail.awaitsApproval',
        });
      return taken;
    });
    await this.sessions.registry.revokeAllForUser(account.id);
    await this.credentials.forgetGuesses(proven);
    await this.credentials.markTrustedIp(proven);
    return proven.status;
  }

  private async mailLink({ id, email, status }: StoredAccount): Promise<void> {
    const mailed = await this.steps.run(
      [id],
      async ([account], tx) => {
        if (account?.email !== email) return undefined;
        if (account.status === 'suspended') {
          this.outbox.sendAfter(tx, 'linkRefused', account);
          return undefined;
        }
        if (account.status === 'unverified' && tx.owns(id)) await this.accounts.touch(id, tx);
        this.outbox.sendAfter(tx, 'reset', account, {
          token: await this.links.issue(RESET_LINK, account, tx),
          note: awaitsApproval(account, this.settings) && 'mail.awaitsApproval',
        });
        return account;
      },
      { mode: status === 'unverified' ? 'own' : 'shared' },
    );
    // Strangers can cause this entry, so it passes the log's own limits, which no transaction waits for.
    if (mailed) await this.events.report('resetRequested', { account: toPublic(mailed) });
  }

  private async oldUserOf(token: string): Promise<OldAccount | undefined> {
    for (const hooks of this.features.hooks) {
      const old = await hooks.findOldUserByLink?.(this.links.tokenIn(token));
      if (old) return old;
    }
    return undefined;
  }

  private async moveIn(old: OldAccount, input: Fields<typeof resetInput>): Promise<AccountStatus> {
    const { username, email } = old;
    const shape = { username: () => username, email: () => email, password: this.policy.field };
    const { password } = await readFields(this.texts, input, shape);
    const account = await old.moveIn({ passwordHash: await this.hasher.hash(password), emailVerified: true });
    if (!account) throw this.texts.refuse('INVALID_LINK');
    await this.events.report('passwordReset', { account: toPublic(account) });
    this.outbox.send('passwordChanged', account);
    await this.credentials.forgetGuesses(account);
    await this.credentials.markTrustedIp(account);
    return account.status;
  }
}
