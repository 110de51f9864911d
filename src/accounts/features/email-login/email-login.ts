import { Inject, Injectable } from '@nestjs/common';
import { hasCode } from '../../../errors.js';
import { AccountCreation } from '../../core/account/account-creation.js';
import { AccountEvents } from '../../core/account/account-events.js';
import { AccountTable } from '../../core/account/account-table.js';
import type { Account, AccountWithPassword, StoredAccount } from '../../core/account/account.js';
import { EmailProof } from '../../core/account/email-proof.js';
import { awaitsApproval, signUpsToMail } from '../../core/account/sign-up-rules.js';
import { Background } from '../../core/background.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import { checkbox, code, optional, trimmed, type Fields } from '../../core/input/fields.js';
import { emailAsTyped, emailKey } from '../../core/input/names.js';
import { Gate } from '../../core/login/gate.js';
import { LoginReports } from '../../core/login/login-reports.js';
import { readGuestNote, writeGuestNote } from '../../core/login/notes.js';
import type { Login } from '../../core/login/proof.js';
import type { LinkInfo } from '../../core/mail/link-info.js';
import type { LinkKind } from '../../core/mail/link-kind.js';
import { isForCurrentEmail, Links, newMailedCode, type Link } from '../../core/mail/links.js';
import { Outbox } from '../../core/mail/outbox.js';
import { randomToken, SessionRequest, Sessions, sha256 } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Texts } from '../../core/texts/texts.js';
import { Throttle } from '../../core/throttle/throttle.js';
import { Transaction } from '../../core/database/transaction.js';
import { Steps } from '../../core/steps.js';

/** Whether a login can lead anywhere: to a session, or for the proven owner to the reason or the end of a suspension. */
const isWorthALogin = ({ status, emailVerified, suspension }: StoredAccount): boolean =>
  status !== 'suspended' || (emailVerified && Boolean(suspension?.reason ?? suspension?.until));

export const LOGIN_LINK: LinkKind = {
  purpose: 'login',
  lifetime: 600_000,
  applies: (account, email) => isForCurrentEmail(account, email) && isWorthALogin(account),
  opensWhileSuspended: true,
};
const LOGIN_CODE: LinkKind = { ...LOGIN_LINK, purpose: 'login-code' };

export const askInput = { email: emailAsTyped, remember: checkbox };
export const finishInput = { token: optional(trimmed), code: optional(code) };

/** What the browser that asked has noted in its session. */
type Asked = Partial<Fields<typeof askInput> & { nonce: string }>;

/**
 * The session id is stored only as a hash, so the code works in no other browser and cannot be found from a table. Only
 * a browser's latest code works, as each further one would raise the odds of a guess.
 */
const codeToken = ({ session }: SessionRequest, { email = '', nonce }: Asked, code: string): string =>
  `${session.id} ${nonce} ${emailKey(email)} ${code}`;

/** One mail has a link and a code. Using either spends both, and those of earlier mails. */
@Injectable()
export class EmailLogin implements FeatureHooks {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly steps: Steps,
    private readonly accounts: AccountTable,
    private readonly creation: AccountCreation,
    private readonly proof: EmailProof,
    private readonly gate: Gate,
    private readonly reports: LoginReports,
    private readonly sessions: Sessions,
    private readonly links: Links,
    private readonly outbox: Outbox,
    private readonly throttle: Throttle,
    private readonly background: Background,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {}

  /** Does the same, in the same time, whether or not the email address is known. */
  async ask(request: SessionRequest, input: Fields<typeof askInput>): Promise<void> {
    const { email } = input;
    const asked = { ...input, nonce: randomToken(8) };
    await this.throttle.mail('login', email);
    await writeGuestNote('emailLogin', JSON.stringify(asked));
    const ownSignUp = await readGuestNote('applied');
    const code = newMailedCode();
    const token = codeToken(request, asked, code);
    await this.background.runInUniformTime('Sending a login link', async () => {
      const { owner, signUps } = await this.accounts.holdersOf(email);
      const found = owner ?? signUpsToMail(signUps, ownSignUp)[0];
      if (!found || (found.status === 'unverified' && (await this.creation.isReserved(email)))) return;
      await this.steps.run([found.id], async ([account], tx) => {
        if (account?.email !== found.email) return;
        if (!isWorthALogin(account)) {
          this.outbox.sendAfter(tx, 'linkRefused', account);
          return;
        }
        await this.links.issue(LOGIN_CODE, account, tx, { token });
        this.outbox.sendAfter(tx, 'login', account, {
          token: await this.links.issue(LOGIN_LINK, account, tx),
          code,
          note: awaitsApproval(account, this.settings) && 'mail.awaitsApproval',
        });
      });
    });
  }

  async asked(): Promise<Asked> {
    return JSON.parse((await readGuestNote('emailLogin')) ?? '{}') as Asked;
  }

  async inspect(token: string): Promise<LinkInfo> {
    const { account, email } = await this.links.open(token, [LOGIN_LINK]);
    return { username: account.username, email, needsPassword: false };
  }

  async finish(request: SessionRequest, { token, code }: Fields<typeof finishInput>): Promise<Account> {
    const asked = await this.asked();
    const finding = token === undefined ? this.byCode(request, asked, code) : this.links.open(token, [LOGIN_LINK]);
    const link = await finding.catch(async (error: unknown) => {
      if (hasCode(error, 'INVALID_LINK') || hasCode(error, 'THROTTLED')) {
        await this.reports.recordFailure(undefined, { method: 'email' }, error.code);
      }
      throw error;
    });
    const { account: before } = link;
    const ownSignUp = before.status === 'unverified' ? await readGuestNote('applied') : undefined;
    const prove = async (current: AccountWithPassword, tx: Transaction): Promise<StoredAccount> => {
      for (const kind of [LOGIN_LINK, LOGIN_CODE]) await this.links.cancel(kind, current.id, tx);
      // A stranger may have chosen the password of an account whose email address was never proven.
      if (current.emailVerified) return current;
      return this.proof.takeOver(current, current.id === ownSignUp ? current.passwordHash : null, tx);
    };
    const account = await this.links.spend(link, prove, token ? 'INVALID_LINK' : 'INVALID_CODE');
    if (account.stamp !== before.stamp) await this.sessions.registry.revokeAllForUser(before.id);
    await this.throttle.forgetMails('login', link.email);
    const remember = asked.remember === true && emailKey(asked.email ?? '') === emailKey(link.email);
    const notes = account.emailVerified ? undefined : { mailedTo: sha256(account.email) };
    return this.gate.enter(account, { method: 'email', remember, notes });
  }

  /** The email address of an account with a second factor is proven once one login has shown both. */
  async startingLogin(_request: SessionRequest, account: StoredAccount, { notes }: Login): Promise<undefined> {
    if (account.emailVerified || notes?.mailedTo !== sha256(account.email)) return;
    await this.steps.on(account.id, async (current, tx) => {
      if (current.emailVerified || current.email !== account.email) return;
      await this.accounts.update(account.id, { email_verified: 1 }, tx);
      this.events.announce('verified', { ...current, emailVerified: true }, tx);
    });
  }

  waysIn(): Promise<number> {
    return Promise.resolve(1);
  }

  private async byCode(request: SessionRequest, asked: Asked, code: string | undefined): Promise<Link> {
    const { email } = asked;
    if (code === undefined)
      throw this.texts.refuse('INVALID_INPUT', { errors: { code: this.texts.say('invalid.required') } });
    let link: Link | undefined;
    const check = async (token: string): Promise<boolean> =>
      Boolean((link = await this.links.find(token, [LOGIN_CODE])));
    // Anyone can make these guesses, so they must not use up those that the owner has for a second factor.
    if (email) await this.throttle.guessCode(`email ${emailKey(email)}`, () => check(codeToken(request, asked, code)));
    if (link) return link;
    await this.reports.reportWrongProof(undefined, { method: 'email' }, 'INVALID_CODE');
    throw this.texts.refuse('INVALID_CODE');
  }
}
