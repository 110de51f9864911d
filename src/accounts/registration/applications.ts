import { Inject, Injectable } from '@nestjs/common';
import { hasCode } from '../../errors.js';
import { currentContext } from '../../http/request-context.js';
import { Clock } from '../../session/clock.js';
import { AccountEvents } from '../account-events.js';
import type { AccountStatus, AccountWithPassword, StoredAccount } from '../account.js';
import { SETTINGS, type AccountSettings } from '../accounts.settings.js';
import { Background } from '../background.js';
import { readFields, trimmed } from '../input/fields.js';
import { email, emailKey, storedEmailKey, username } from '../input/names.js';
import { LINK_LIFETIMES, Links } from '../mail/links.js';
import { Outbox } from '../mail/outbox.js';
import { PasswordHasher } from '../passwords/password-hasher.js';
import { PasswordPolicy } from '../passwords/password-policy.js';
import { REPEAT_WINDOW } from '../routes/form-receipts.js';
import { prefersPage } from '../routes/replies.js';
import { AccountTable, type NewRow } from '../storage/account-table.js';
import { Texts } from '../texts/texts.js';
import { Throttle } from '../throttle/throttle.js';
import { notedApplication, noteApplicant } from './applicant-note.js';

/** A new link lets an application keep its name, but not beyond this age. */
export const MAX_APPLICATION_AGE = 7 * 86_400_000;

/** An application from before registration was closed waits for an admin too. */
export const statusOnceProven = ({ registration }: AccountSettings): AccountStatus =>
  registration === 'open' ? 'active' : 'pending';

/** Strangers may have signed up with the address too, and must not crowd out its owner. */
export function signUpsToMail(all: StoredAccount[], ownId: string | undefined): StoredAccount[] {
  const own = all.filter(({ id }) => id === ownId);
  return own.length > 0 ? own : all.slice(0, 3);
}

/** What a new account does about the one that has its name. */
type Claim = 'repeat' | 'replace' | 'refuse';

/** Visitors' applications. One for an address that has an account is stored and answered like any other. */
@Injectable()
export class Applications {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly accounts: AccountTable,
    private readonly policy: PasswordPolicy,
    private readonly hasher: PasswordHasher,
    private readonly links: Links,
    private readonly outbox: Outbox,
    private readonly throttle: Throttle,
    private readonly background: Background,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
    private readonly clock: Clock,
  ) {}

  async register(input: unknown): Promise<AccountStatus> {
    const { registration, verifyEmail } = this.settings;
    if (registration === 'closed') throw this.texts.refuse('REGISTRATION_CLOSED');
    const { password, ...names } = await readFields(this.texts, input, {
      username,
      email,
      password: this.policy.field(),
    });
    const uncount = await this.throttle.mail('verify', names.email);
    const status = verifyEmail ? 'unverified' : statusOnceProven(this.settings);
    const row = { ...names, status, emailVerified: false, roles: [], passwordHash: await this.hasher.hash(password) };
    const inserted = await this.insert(row, (holder) => this.claimOfVisitor(holder, names.email, password));
    if (inserted === 'username') {
      await uncount();
      throw this.texts.refuse('USERNAME_TAKEN');
    }
    if (inserted !== 'email' && inserted.isNew) this.events.announce('registered', inserted.account);
    if (inserted !== 'email' && verifyEmail) await noteApplicant(inserted.account.id);
    await this.background.runUnseen('Answering an application', async () => {
      if (inserted === 'email') await this.tellOwner(names.email);
      else if (verifyEmail) await this.sendLinks(names.email, [inserted.account]);
    });
    return status;
  }

  async resend(input: unknown): Promise<void> {
    const { email: address } = await readFields(this.texts, input, { email });
    const { email: typed } = await readFields(this.texts, input, { email: trimmed });
    await this.throttle.mail('verify', address);
    const own = await notedApplication();
    await this.background.runUnseen('Sending a link again', async () => {
      const all = await this.accounts.applicationsFor(typed);
      if (all.length > 0) await this.sendLinks(typed, signUpsToMail(all, own));
    });
  }

  /**
   * Takes the name from a sign-up that has lapsed, or as `claim` says: by default, from one for the same address.
   * Otherwise gives the field that is taken.
   */
  async insert(
    row: NewRow,
    claim = (holder: AccountWithPassword): Claim | Promise<Claim> =>
      emailKey(holder.email) === emailKey(row.email) ? 'replace' : 'refuse',
  ): Promise<{ account: StoredAccount; isNew: boolean } | 'username' | 'email'> {
    for (let attempt = 0; attempt < 3; attempt++) {
      const account = await this.accounts.insert(row);
      if (account) return { account, isNew: true };
      const holder = await this.accounts.byLogin(row.username);
      if (!holder && row.status !== 'unverified' && (await this.accounts.byLogin(row.email))) return 'email';
      if (!holder) continue;
      const isSignUp = holder.status === 'unverified';
      const verdict = isSignUp && this.hasLapsed(holder) ? 'replace' : await claim(holder);
      if (verdict === 'repeat') return { account: holder, isNew: false };
      if (verdict === 'refuse' || !isSignUp) break;
      await this.accounts.delete(holder.id, { status: 'unverified' });
    }
    return 'username';
  }

  /** Only the browser that made a sign-up may correct it. Knowing its name and address proves nothing. */
  private async claimOfVisitor(holder: AccountWithPassword, address: string, password: string): Promise<Claim> {
    const { verifyEmail } = this.settings;
    if (holder.status === 'unverified') {
      if (verifyEmail && (await this.isSameSignUp(holder, address, password))) return 'repeat';
      return holder.id === (await notedApplication()) ? 'replace' : 'refuse';
    }
    // Without verification, the first click of a double click has made the account already.
    const req = currentContext.getStore()?.req;
    const mayRepeat = !verifyEmail && req && prefersPage(req) && this.clock.now() - +holder.createdAt < REPEAT_WINDOW;
    return mayRepeat && (await this.isSameSignUp(holder, address, password)) ? 'repeat' : 'refuse';
  }

  /** A guess at the password, so it is throttled. It does the same work whether or not the address is right. */
  private async isSameSignUp(holder: AccountWithPassword, address: string, password: string): Promise<boolean> {
    const check = async (): Promise<boolean> =>
      (await this.hasher.verify(holder.passwordHash, password)) && storedEmailKey(holder.email) === emailKey(address);
    return this.throttle.guess(`sign-up ${holder.id}`, [], check).catch((error: unknown) => {
      if (hasCode(error, 'THROTTLED')) return false;
      throw error;
    });
  }

  private hasLapsed({ createdAt, lastUsedAt }: StoredAccount): boolean {
    return Math.min(+lastUsedAt + LINK_LIFETIMES.verify, +createdAt + MAX_APPLICATION_AGE) <= this.clock.now();
  }

  private async sendLinks(address: string, applications: StoredAccount[]): Promise<void> {
    for (const { id } of applications) await this.accounts.touch(id);
    if (await this.tellOwner(address)) return;
    for (const application of applications) {
      this.outbox.send('verify', application, { token: await this.links.issue('verify', application) });
    }
  }

  private async tellOwner(address: string): Promise<boolean> {
    const owner = await this.accounts.byLogin(address);
    if (owner) this.outbox.send('exists', owner);
    return owner !== undefined;
  }
}
