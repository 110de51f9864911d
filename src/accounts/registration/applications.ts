import { Inject, Injectable } from '@nestjs/common';
import { Clock } from '../../session/clock.js';
import { AccountEvents } from '../account-events.js';
import type { AccountStatus, AccountWithPassword, StoredAccount } from '../account.js';
import { SETTINGS, type AccountSettings } from '../accounts.settings.js';
import { Background } from '../background.js';
import { readFields } from '../input/fields.js';
import { email, emailKey, username } from '../input/names.js';
import { LINK_LIFETIMES, Links } from '../mail/links.js';
import { Outbox } from '../mail/outbox.js';
import { PasswordHasher } from '../passwords/password-hasher.js';
import { PasswordPolicy } from '../passwords/password-policy.js';
import { AccountTable, type NewRow } from '../storage/account-table.js';
import { Texts } from '../texts/texts.js';
import { Throttle } from '../throttle/throttle.js';
import { notedApplication, noteApplicant } from './applicant-note.js';

/** A new link lets an application keep its name, but not beyond this age. */
export const MAX_APPLICATION_AGE = 7 * 86_400_000;

/** An application from before registration was closed waits for an admin too. */
export const statusOnceProven = ({ registration }: AccountSettings): AccountStatus =>
  registration === 'open' ? 'active' : 'pending';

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
    const inserted = await this.insert(row, (holder) => this.hasher.verify(holder.passwordHash, password));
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
    await this.throttle.mail('verify', address);
    const own = await notedApplication();
    await this.background.runUnseen('Sending a link again', async () => {
      // Strangers may have applied with the address too, and must not crowd out its owner.
      const all = await this.accounts.applicationsFor(address);
      const mine = all.filter(({ id }) => id === own);
      if (all.length > 0) await this.sendLinks(address, mine.length > 0 ? mine : all.slice(0, 3));
    });
  }

  /**
   * Takes the name from an application that has lapsed, or that was for the same address. With `isRepeat`, such an
   * application stays instead, and so do its links. Otherwise gives the field that is taken.
   */
  async insert(
    row: NewRow,
    isRepeat?: (holder: AccountWithPassword) => Promise<boolean>,
  ): Promise<{ account: StoredAccount; isNew: boolean } | 'username' | 'email'> {
    for (let attempt = 0; attempt < 3; attempt++) {
      const account = await this.accounts.insert(row);
      if (account) return { account, isNew: true };
      const holder = await this.accounts.byLogin(row.username);
      if (!holder && row.status !== 'unverified' && (await this.accounts.byLogin(row.email))) return 'email';
      if (!holder) continue;
      if (holder.status !== 'unverified') break;
      if (!this.hasLapsed(holder)) {
        if (emailKey(holder.email) !== emailKey(row.email)) break;
        if (row.status === 'unverified' && (await isRepeat?.(holder))) return { account: holder, isNew: false };
      }
      await this.accounts.delete(holder.id, { status: 'unverified' });
    }
    return 'username';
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
