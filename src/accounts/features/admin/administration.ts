import { Inject, Injectable } from '@nestjs/common';
import { AccountEvents } from '../../core/account/account-events.js';
import { AccountRemoval } from '../../core/account/account-removal.js';
import { toAsciiJson } from '../../core/account/account-rows.js';
import { AccountTable, newStamp } from '../../core/account/account-table.js';
import { toPublic, type Account, type StoredAccount, type Suspension } from '../../core/account/account.js';
import { Admins } from '../../core/account/admins.js';
import { SuspensionExpiry } from '../../core/account/suspension-expiry.js';
import { activeColumns, suspensionColumns } from '../../core/account/suspension.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import { ifValid, roles, type Fields } from '../../core/input/fields.js';
import { Outbox } from '../../core/mail/outbox.js';
import { SessionRequest, Sessions } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Texts } from '../../core/texts/texts.js';
import type { PageData, PageName } from '../../core/web/page.js';
import { Devices } from '../devices/devices.js';
import { withChanges } from './role-changes.js';
import { stateOf, suspensionInput, type SuspensionInput } from './suspension-input.js';
import { Steps } from '../../core/steps.js';
import { LastAdmin } from './last-admin.js';

export const rolesInput = { roles };

/** The status from which each of these events makes an account active. */
const ACTIVATED_FROM = { approved: 'pending', reinstated: 'suspended' } as const;

/** The pages keep the last admin. The app's own code may remove them. */
interface LastAdminOptions {
  readonly keepsAdmin?: boolean;
}

const isSame = (a: Suspension, b: Suspension): boolean =>
  a.reason === b.reason && a.until?.getTime() === b.until?.getTime();

/** What is done to accounts by an admin or by the app's code. */
@Injectable()
export class Administration implements FeatureHooks {
  constructor(
    private readonly steps: Steps,
    private readonly accounts: AccountTable,
    private readonly expiry: SuspensionExpiry,
    private readonly removal: AccountRemoval,
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly admins: Admins,
    private readonly lastAdmin: LastAdmin,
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
    await this.removal.remove(id, 'rejected', (account, tx) => {
      if (!account) throw this.texts.refuse('ACCOUNT_NOT_FOUND');
      if (account.status !== 'pending' && account.status !== 'unverified') throw this.wrongStatus(account);
      // An unverified address may be a bystander's.
      if (account.status === 'pending') this.outbox.sendAfter(tx, 'rejected', account);
      return true;
    });
  }

  /** For an account that is suspended already, it replaces the reason and the end. */
  async suspend(id: string, given: Fields<SuspensionInput>, { keepsAdmin }: LastAdminOptions = {}): Promise<Account> {
    const suspension = { reason: given.reason ?? null, until: given.until ?? null };
    const account = await this.steps.on(id, async (locked, tx) => {
      const before = await this.expiry.settle(locked, tx);
      if (before.status !== 'active' && before.status !== 'suspended') throw this.wrongStatus(before);
      if (given.shownState && given.shownState !== stateOf(before))
        throw this.texts.refuse('WRONG_STATUS', { text: 'adminAccount.suspensionChanged' });
      if (before.suspension && isSame(before.suspension, suspension)) return toPublic(before);
      if (keepsAdmin) await this.lastAdmin.requireAnother(before, tx);
      const stamp = newStamp();
      const changes = { status: 'suspended', ...stamp, ...suspensionColumns(before, suspension, stamp.stamp) };
      await this.accounts.update(id, changes, tx);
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

  /** With `shown`, only the differences between it and `sent` are applied. */
  setRoles(
    id: string,
    sent: string[],
    { keepsAdmin, shown }: LastAdminOptions & { shown?: string[] } = {},
  ): Promise<Account> {
    return this.steps.on(id, async (account, tx) => {
      const names = shown ? ifValid(roles, withChanges(account.roles, shown, sent)) : sent;
      if (!names) throw this.texts.refuse('INVALID_INPUT', { text: 'invalid.roles', field: 'roles' });
      if (keepsAdmin) await this.lastAdmin.requireAnother(account, tx, names);
      await this.accounts.update(id, { roles: toAsciiJson(names) }, tx);
      return this.events.announce('rolesChanged', { ...account, roles: names }, tx);
    });
  }

  async close(id: string, { keepsAdmin }: LastAdminOptions = {}): Promise<void> {
    await this.removal.remove(id, 'closed', async (account, tx) => {
      if (!account) throw this.texts.refuse('ACCOUNT_NOT_FOUND');
      if (keepsAdmin) await this.lastAdmin.requireAnother(account, tx);
      return true;
    });
  }

  // Sessions may be stored outside the database, so they are ended first, and the event has a transaction of its own.

  async signOut(id: string, except?: string): Promise<void> {
    const account = await this.accounts.require(id);
    await this.devices.revokeAll(id, except);
    await this.steps.record((tx) => this.events.announce('signedOut', account, tx));
  }

  /** Gives `false` if the account has no such device. */
  async revokeDevice(id: string, handle: string): Promise<boolean> {
    const account = await this.accounts.require(id);
    if (!(await this.devices.revoke(id, handle))) return false;
    await this.steps.record((tx) => this.events.announce('deviceRevoked', account, tx));
    return true;
  }

  async signOutEveryone(): Promise<void> {
    await this.sessions.registry.revokeAll();
    await this.steps.record((tx) => this.events.emit('everyoneSignedOut', {}, tx));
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
    return this.steps.on(id, async (before, tx) => {
      if (before.status === 'active') return toPublic(before);
      if (before.status !== ACTIVATED_FROM[event]) throw this.wrongStatus(before);
      await this.accounts.update(id, activeColumns(before, this.sessions.clock.now()), tx);
      const account = await this.accounts.require(id, tx);
      if (event === 'approved') this.outbox.sendAfter(tx, 'approved', account);
      return this.events.announce(event, account, tx);
    });
  }

  private wrongStatus({ status }: Account): Error {
    return this.texts.refuse('WRONG_STATUS', { values: { status: this.texts.say(`status.${status}`).toLowerCase() } });
  }
}
