import { Inject, Injectable } from '@nestjs/common';
import { AccountEvents } from '../../core/account/account-events.js';
import { AccountRemoval } from '../../core/account/account-removal.js';
import { toAsciiJson } from '../../core/account/account-rows.js';
import { AccountTable, newStamp } from '../../core/account/account-table.js';
import { toPublic, type Account, type StoredAccount, type Suspension } from '../../core/account/account.js';
import { Admins } from '../../core/account/admins.js';
import { usedUnseen } from '../../core/account/last-seen.js';
import { SuspensionExpiry } from '../../core/account/suspension-expiry.js';
import { NO_SUSPENSION, suspensionColumns } from '../../core/account/suspension.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import type { Transaction } from '../../core/database/transaction.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import { roles, type Fields } from '../../core/input/fields.js';
import { Outbox } from '../../core/mail/outbox.js';
import { SessionRequest, Sessions } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Texts } from '../../core/texts/texts.js';
import type { PageData, PageName } from '../../core/web/page.js';
import { Devices } from '../devices/devices.js';
import { suspensionInput, type SuspensionInput } from './suspension-input.js';

export const rolesInput = { roles };

/** The status from which each of these events makes an account active. */
const ACTIVATED_FROM = { approved: 'pending', reinstated: 'suspended' } as const;

const isSame = (a: Suspension, b: Suspension): boolean =>
  a.reason === b.reason && a.until?.getTime() === b.until?.getTime();

/** What is done to accounts by an admin or by the app's code. */
@Injectable()
export class Administration implements FeatureHooks {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly accounts: AccountTable,
    private readonly expiry: SuspensionExpiry,
    private readonly removal: AccountRemoval,
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly admins: Admins,
    private readonly sessions: Sessions,
    private readonly devices: Devices,
    private readonly outbox: Outbox,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {}

  get suspensionInput(): SuspensionInput {
    return suspensionInput(this.sessions.clock);
  }

  approve(id: string): Promise<Account> {
    return this.activate(id, 'approved');
  }

  async reject(id: string): Promise<void> {
    const account = await this.accounts.require(id);
    const { status } = account;
    if (
      (status !== 'pending' && status !== 'unverified') ||
      !(await this.removal.remove(account, 'rejected', { status }))
    ) {
      throw this.wrongStatus(await this.accounts.require(id));
    }
    // An unverified address may be a bystander's.
    if (status === 'pending') this.outbox.send('rejected', account);
  }

  /** For an account that is suspended already, it replaces the reason and the end. */
  async suspend(id: string, given: Fields<SuspensionInput>): Promise<Account> {
    const suspension = { reason: given.reason ?? null, until: given.until ?? null };
    await this.expiry.reinstateIfDue(await this.accounts.require(id));
    const account = await this.db.transaction(async (tx) => {
      const before = await this.lock(id, tx);
      if (before.status !== 'active' && before.status !== 'suspended') throw this.wrongStatus(before);
      if (given.ifStatus && before.status !== given.ifStatus) throw this.wrongStatus(before);
      if (before.suspension && isSame(before.suspension, suspension)) return toPublic(before);
      const stamp = newStamp();
      const changes = { status: 'suspended', ...stamp, ...suspensionColumns(before, suspension, stamp.stamp) };
      await this.accounts.update(id, changes, {}, tx);
      return this.events.announce('suspended', { ...before, status: 'suspended', suspension }, tx);
    });
    await this.sessions.registry.revokeAllForUser(id);
    return account;
  }

  async reinstate(id: string): Promise<Account> {
    const account = await this.accounts.require(id);
    await this.expiry.reinstateIfDue(account);
    // In case the session store was down at the suspension.
    if (account.status === 'suspended') await this.sessions.registry.revokeAllForUser(id);
    return this.activate(id, 'reinstated');
  }

  setRoles(id: string, names: string[]): Promise<Account> {
    return this.db.transaction(async (tx) => {
      const account = await this.lock(id, tx);
      await this.accounts.update(id, { roles: toAsciiJson(names) }, {}, tx);
      return this.events.announce('rolesChanged', { ...account, roles: names }, tx);
    });
  }

  async close(id: string): Promise<void> {
    await this.removal.remove(await this.accounts.require(id), 'closed');
  }

  // Sessions may be stored outside the database, so they are ended first, and the event has a transaction of its own.

  async signOut(id: string, except?: string): Promise<void> {
    const account = await this.accounts.require(id);
    await this.devices.revokeAll(id, except);
    await this.db.transaction((tx) => Promise.resolve(this.events.announce('signedOut', account, tx)));
  }

  /** Gives `false` if the account has no such device. */
  async revokeDevice(id: string, handle: string): Promise<boolean> {
    const account = await this.accounts.require(id);
    if (!(await this.devices.revoke(id, handle))) return false;
    await this.db.transaction((tx) => Promise.resolve(this.events.announce('deviceRevoked', account, tx)));
    return true;
  }

  async signOutEveryone(): Promise<void> {
    await this.sessions.registry.revokeAll();
    await this.db.transaction((tx) => {
      this.events.emit('everyoneSignedOut', {}, tx);
      return Promise.resolve();
    });
  }

  async pageData(_page: PageName, account: StoredAccount | undefined): Promise<PageData> {
    if (!account || !this.settings.admin.hasArea) return { isAdmin: false };
    return { isAdmin: await this.admins.isKnownToHave(account, SessionRequest.current()) };
  }

  /** It removes nothing, so it adds nothing to the sweep's count. */
  async sweep(goOn: () => boolean): Promise<number> {
    await this.expiry.reinstateAllDue(goOn);
    return 0;
  }

  /** An account that is active already is no error, so that a step can be repeated. */
  private activate(id: string, event: keyof typeof ACTIVATED_FROM): Promise<Account> {
    return this.db.transaction(async (tx) => {
      const before = await this.lock(id, tx);
      if (before.status === 'active') return toPublic(before);
      if (before.status !== ACTIVATED_FROM[event]) throw this.wrongStatus(before);
      const changes = { status: 'active', ...NO_SUSPENSION, ...usedUnseen(before, this.sessions.clock.now()) };
      await this.accounts.update(id, changes, {}, tx);
      const account = await this.accounts.require(id, tx);
      if (event === 'approved') tx.afterCommit(() => this.outbox.send('approved', account));
      return this.events.announce(event, account, tx);
    });
  }

  /** The lock comes before the read, so that the read sees what a parallel step has just written. */
  private async lock(id: string, tx: Transaction): Promise<StoredAccount> {
    await this.accounts.lock(id, {}, tx);
    return this.accounts.require(id, tx);
  }

  private wrongStatus({ status }: Account): Error {
    return this.texts.refuse('WRONG_STATUS', { values: { status: this.texts.say(`status.${status}`).toLowerCase() } });
  }
}
