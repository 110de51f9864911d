import { Inject, Injectable } from '@nestjs/common';
import { AccountEvents } from '../../core/account/account-events.js';
import { AccountRemoval } from '../../core/account/account-removal.js';
import { toAsciiJson } from '../../core/account/account-rows.js';
import { AccountTable, newStamp } from '../../core/account/account-table.js';
import { toPublic, type Account, type StoredAccount } from '../../core/account/account.js';
import { Admins } from '../../core/account/admins.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import type { Columns } from '../../core/database/statements.js';
import type { Transaction } from '../../core/database/transaction.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import { roles } from '../../core/input/fields.js';
import { Outbox } from '../../core/mail/outbox.js';
import { SessionRequest, Sessions } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Texts } from '../../core/texts/texts.js';
import type { PageData, PageName } from '../../core/web/page.js';
import { Devices } from '../devices/devices.js';

export const rolesInput = { roles };

/** The changes of status, by their events. */
const MOVES = {
  approved: { from: 'pending', to: 'active' },
  suspended: { from: 'active', to: 'suspended' },
  reinstated: { from: 'suspended', to: 'active' },
} as const;

/** What is done to accounts by an admin or by the app's code. */
@Injectable()
export class Administration implements FeatureHooks {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly accounts: AccountTable,
    private readonly removal: AccountRemoval,
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly admins: Admins,
    private readonly sessions: Sessions,
    private readonly devices: Devices,
    private readonly outbox: Outbox,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {}

  approve(id: string): Promise<Account> {
    return this.move(id, 'approved', this.accounts.usedNow());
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

  async suspend(id: string): Promise<Account> {
    const account = await this.move(id, 'suspended', newStamp());
    await this.sessions.registry.revokeAllForUser(id);
    return account;
  }

  async reinstate(id: string): Promise<Account> {
    // In case the session store was down at the suspension.
    if ((await this.accounts.require(id)).status === 'suspended') await this.sessions.registry.revokeAllForUser(id);
    return this.move(id, 'reinstated', this.accounts.usedNow());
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

  /** An account that is there already is no error, so that a step can be repeated. */
  private move(id: string, event: keyof typeof MOVES, also: Columns): Promise<Account> {
    const { from, to } = MOVES[event];
    return this.db.transaction(async (tx) => {
      const before = await this.lock(id, tx);
      if (before.status === to) return toPublic(before);
      if (before.status !== from) throw this.wrongStatus(before);
      await this.accounts.update(id, { status: to, ...also }, {}, tx);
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
