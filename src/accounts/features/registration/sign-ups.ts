import { isDeepStrictEqual } from 'node:util';
import { Inject, Injectable } from '@nestjs/common';
import { hasCode } from '../../../errors.js';
import { AccountCreation, type NameClaim } from '../../core/account/account-creation.js';
import { AccountEvents } from '../../core/account/account-events.js';
import { AccountRemoval } from '../../core/account/account-removal.js';
import { ACCOUNTS, toAsciiJson } from '../../core/account/account-rows.js';
import { AccountTable, type NewRow } from '../../core/account/account-table.js';
import type { Account, AccountStatus, AccountWithPassword, StoredAccount } from '../../core/account/account.js';
import { awaitsApproval, MAX_SIGN_UP_AGE, signUpsToMail, statusOnceProven } from '../../core/account/sign-up-rules.js';
import { Background } from '../../core/background.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import { checkbox, ifValid, type Fields } from '../../core/input/fields.js';
import { email, emailAsTyped, emailKey, storedEmailKey, username } from '../../core/input/names.js';
import { noteOf, readGuestNote, writeGuestNote } from '../../core/login/notes.js';
import { Links } from '../../core/mail/links.js';
import { Outbox } from '../../core/mail/outbox.js';
import { Clock, SessionRequest } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Texts } from '../../core/texts/texts.js';
import { Throttle } from '../../core/throttle/throttle.js';
import { REPEAT_WINDOW } from '../../core/web/form-receipts.js';
import type { PageData, PageName } from '../../core/web/page.js';
import { prefersPage } from '../../core/web/replies.js';
import { PasswordHasher } from '../password/password-hasher.js';
import { SignUpForm, type SignUpValues } from './sign-up-form.js';
import { SIGN_UP_LINK, Verification } from './verification.js';
import { Steps } from '../../core/steps.js';
import { parseProfile, ProfileValues, editableFields } from '../profile/profile-values.js';

export const resendInput = { email: emailAsTyped };

/** A `doubleClick` is answered as its first click was, but changes nothing and gives its browser no say. */
type Verdict = NameClaim | 'doubleClick';
type Details = Pick<NewRow, 'username' | 'email' | 'profile'>;

const hasEmail = (account: Account, email: string): boolean => storedEmailKey(account.email) === emailKey(email);

/** Visitors' sign-ups. One for an email address that has an account is stored and answered like any other. */
@Injectable()
export class SignUps implements FeatureHooks {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly steps: Steps,
    private readonly accounts: AccountTable,
    private readonly creation: AccountCreation,
    private readonly removal: AccountRemoval,
    private readonly form: SignUpForm,
    private readonly hasher: PasswordHasher,
    private readonly verification: Verification,
    private readonly links: Links,
    private readonly outbox: Outbox,
    private readonly throttle: Throttle,
    private readonly background: Background,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
    private readonly clock: Clock,
  ) {}

  get input() {
    return { ...this.form.detailsInput, email, ...this.form.passwordInput, correct: checkbox };
  }

  assertOpen(): void {
    if (this.settings.registration === 'closed') throw this.texts.refuse('REGISTRATION_CLOSED');
  }

  /** Gives the status that the account starts with. Call `assertOpen()` before the input is read. */
  async register({ correct, ...values }: SignUpValues & { correct: boolean }, given: unknown): Promise<AccountStatus> {
    const { verifyEmail } = this.settings;
    const { email, password = '' } = values;
    const uncount = await this.throttle.mail('verify', email);
    const details = await this.form.accept(values, given).catch(async (error: unknown) => {
      await uncount();
      throw error;
    });
    const status = verifyEmail ? 'unverified' : statusOnceProven(this.settings);
    // An unverified sign-up takes no email address from anyone. A name that is taken gets its usual answer.
    const isReserved =
      !verifyEmail &&
      (await this.creation.isReserved(email)) &&
      !(await this.accounts.byLogin(details.username ?? email));
    let verdict: Verdict | undefined;
    const claim = async (holder: AccountWithPassword): Promise<NameClaim> => {
      verdict = await this.claimOfVisitor(holder, details, password);
      return verdict === 'doubleClick' ? 'repeat' : verdict;
    };
    const inserted = isReserved
      ? 'email'
      : await this.creation.insert(
          { ...details, status, emailVerified: false, roles: [] },
          { claim, alongside: (account, tx) => this.events.announce('registered', account, tx) },
        );
    if (inserted === 'username' || inserted === 'id') {
      await uncount();
      throw this.texts.refuse('USERNAME_TAKEN');
    }
    if (inserted !== 'email' && verdict !== 'doubleClick') {
      if (verdict === 'repeat' && !this.hasDetails(inserted, details)) await this.amend(inserted, details);
      await this.dropOwnBesides(
        inserted.id,
        (own) => correct || (hasEmail(own, email) && !this.hasDetails(own, details)),
      );
      if (verifyEmail) await writeGuestNote('applied', inserted.id);
      await this.creation.signedUp(inserted);
    }
    await this.background.runInUniformTime('Answering a sign-up', async () => {
      if (inserted === 'email') await this.tellOwner(email);
      else if (verifyEmail) await this.sendLinks(email, [inserted]);
    });
    return status;
  }

  async resend({ email }: Fields<typeof resendInput>): Promise<void> {
    await this.throttle.mail('verify', email);
    const own = await readGuestNote('applied');
    await this.background.runInUniformTime('Sending a link again', async () => {
      const all = await this.accounts.signUpsFor(email);
      if (all.length > 0) await this.sendLinks(email, signUpsToMail(all, own));
    });
  }

  /** The unconfirmed sign-up that this browser has made. */
  async findOwn(): Promise<Pick<Account, 'username' | 'email'> | undefined> {
    const account = await this.accounts.byId(await readGuestNote('applied'));
    return account?.status === 'unverified' ? { username: account.username, email: account.email } : undefined;
  }

  /** Whether a sign-up is sure to be refused this name. An email address is no name, so nothing is told about one. */
  async isTaken(given: string | undefined): Promise<boolean> {
    const name = this.settings.username ? ifValid(username, given) : undefined;
    if (name === undefined) return false;
    const holder = await this.accounts.byLogin(name);
    if (holder) return holder.status !== 'unverified';
    // The form may be showing that this same hook has failed.
    return this.creation.isReserved(name).catch(() => false);
  }

  /** The browser that made the sign-up gets its name filled in on the login page. The login drops the note. */
  async noteVerified(id: string, verifiedName: string): Promise<void> {
    const request = SessionRequest.require();
    if (id === (await readGuestNote('applied')) && request.canKeepNotes) request.addNotes({ verifiedName });
  }

  pageData(page: PageName): Promise<PageData | undefined> {
    const verifiedName = page === 'login' && noteOf(SessionRequest.current()?.useMeta(), 'verifiedName');
    return Promise.resolve(verifiedName ? { verifiedName } : undefined);
  }

  sweep(goOn: () => boolean): Promise<number> {
    return this.removal.purge('unverified', MAX_SIGN_UP_AGE, goOn);
  }

  /** The sign-up keeps its links. Its name can differ only in spelling, so it keeps its key too. */
  private async amend({ id, stamp }: StoredAccount, { username, profile }: Details): Promise<void> {
    await this.steps.run([id], async ([signUp], tx) => {
      if (signUp?.status !== 'unverified' || signUp.stamp !== stamp) throw this.texts.refuse('USERNAME_TAKEN');
      const [row] = profile ? await tx.find<{ profile: string | null }>(ACCOUNTS, 'profile', { id }) : [];
      const merged = row && toAsciiJson({ ...parseProfile(row.profile), ...this.visitorFieldsOf(profile) });
      await this.accounts.update(id, { ...(username && { username }), ...(merged && { profile: merged }) }, tx);
    });
  }

  private hasDetails(account: Account, { username, profile }: Details): boolean {
    const hasName = (username ?? account.username) === account.username;
    return hasName && isDeepStrictEqual(this.visitorFieldsOf(account.profile), this.visitorFieldsOf(profile));
  }

  /** The fields that are the visitor's to fill in. The app or an admin may have set others since. */
  private visitorFieldsOf(profile: object | undefined): ProfileValues {
    const names = Object.keys(editableFields(this.settings.profile));
    return Object.fromEntries(names.map((name) => [name, (profile as ProfileValues | undefined)?.[name] ?? null]));
  }

  /** For a visitor who corrects their sign-up. Two people may also sign up one after the other. */
  private async dropOwnBesides(id: string, isCorrected: (own: Account) => boolean): Promise<void> {
    const earlier = await readGuestNote('applied');
    if (earlier === undefined || earlier === id) return;
    await this.steps.run([earlier], async ([signUp], tx) => {
      if (signUp?.status === 'unverified' && isCorrected(signUp)) await this.accounts.delete(earlier, tx);
    });
  }

  /** Only its browser or its password may correct a sign-up. Knowing its name and email address proves nothing. */
  private async claimOfVisitor(holder: AccountWithPassword, details: Details, password: string): Promise<Verdict> {
    const { verifyEmail, hasPasswords } = this.settings;
    const { email } = details;
    const req = SessionRequest.current()?.req;
    const isJustMade = req && prefersPage(req) && this.clock.now() - +holder.createdAt < REPEAT_WINDOW;
    const mayBeDoubleClick = isJustMade && this.hasDetails(holder, details);
    if (holder.status === 'unverified') {
      if (hasPasswords && verifyEmail && (await this.isSameSignUp(holder, email, password))) return 'repeat';
      if (!hasPasswords && mayBeDoubleClick && hasEmail(holder, email)) return 'doubleClick';
      return holder.id === (await readGuestNote('applied')) ? 'replace' : 'refuse';
    }
    // Without verification, the first click of a double click has made the account already.
    return !verifyEmail && mayBeDoubleClick && (await this.isSameSignUp(holder, email, password))
      ? 'doubleClick'
      : 'refuse';
  }

  /** A guess at the password, so it is throttled. It does the same work whether or not the email address is right. */
  private async isSameSignUp(holder: AccountWithPassword, address: string, password: string): Promise<boolean> {
    const check = async (): Promise<boolean> =>
      (await this.hasher.verify(holder.passwordHash, password)) && hasEmail(holder, address);
    return this.throttle.guess(`sign-up ${holder.id}`, [], check).catch((error: unknown) => {
      if (hasCode(error, 'THROTTLED')) return false;
      throw error;
    });
  }

  private async sendLinks(address: string, signUps: StoredAccount[]): Promise<void> {
    const hasOwner = await this.tellOwner(address, signUps);
    for (const { id } of signUps) {
      await this.steps.run([id], async ([signUp], tx) => {
        if (signUp?.status !== 'unverified') return;
        await this.accounts.touch(id, tx);
        if (hasOwner) return;
        this.outbox.sendAfter(tx, 'verify', signUp, {
          token: await this.links.issue(SIGN_UP_LINK, signUp, tx),
          note: awaitsApproval(signUp, this.settings) && 'mail.awaitsApproval',
        });
      });
    }
  }

  private async tellOwner(address: string, signUps: StoredAccount[] = []): Promise<boolean> {
    const owner = await this.verification.ownerOf(address);
    // One of the sign-ups may just have been confirmed.
    if (owner && !signUps.some(({ id }) => id === owner.id))
      this.outbox.send('exists', owner, { note: owner.status === 'pending' && 'mail.awaitsApproval' });
    return owner !== undefined;
  }
}
