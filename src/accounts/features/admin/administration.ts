import { Injectable } from '@nestjs/common';
import { AccountEvents } from '../../core/account/account-events.js';
import { AccountRemoval } from '../../core/account/account-removal.js';
import { toAsciiJson } from '../../core/account/account-rows.js';
import { AccountTable, newStamp } from '../../core/account/account-table.js';
import { toPublic, type Account, type AccountStatus, type StoredAccount } from '../../core/account/account.js';
import { Admins } from '../../core/account/admins.js';
import type { Columns } from '../../core/database/statements.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import { roles } from '../../core/input/fields.js';
import { Outbox } from '../../core/mail/outbox.js';
import { Sessions } from '../../core/session-port.js';
import { Texts } from '../../core/texts/texts.js';
import type { PageData, PageName } from '../../core/web/page.js';

export const rolesInput = { roles };

/** What is done to accounts by an admin or by the app's code. */
@Injectable()
export class Administration implements FeatureHooks {
  constructor(
    private readonly accounts: AccountTable,
    private readonly removal: AccountRemoval,
    private readonly admins: Admins,
    private readonly sessions: Sessions,
    private readonly outbox: Outbox,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {}

  async approve(id: string): Promise<Account> {
    const { account, moved } = await this.move(id, 'pending', 'active', this.accounts.usedNow());
    if (moved) this.outbox.send('approved', account);
    return moved ? this.events.announce('approved', account) : toPublic(account);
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
    const { account, moved } = await this.move(id, 'active', 'suspended', newStamp());
    if (moved) this.events.announce('suspended', account);
    await this.sessions.registry.revokeAllForUser(id);
    return toPublic(account);
  }

  async reinstate(id: string): Promise<Account> {
    // In case the session store was down at the suspension.
    if ((await this.accounts.require(id)).status === 'suspended') await this.sessions.registry.revokeAllForUser(id);
    const { account, moved } = await this.move(id, 'suspended', 'active', this.accounts.usedNow());
    return moved ? this.events.announce('reinstated', account) : toPublic(account);
  }

  async setRoles(id: string, names: string[]): Promise<Account> {
    const account = await this.accounts.require(id);
    await this.accounts.update(id, { roles: toAsciiJson(names) });
    return this.events.announce('rolesChanged', { ...account, roles: names });
  }

  async signOutEveryone(): Promise<void> {
    await this.sessions.registry.revokeAll();
  }

  pageData(_page: PageName, account: StoredAccount | undefined): Promise<PageData> {
    return Promise.resolve({ isAdmin: this.admins.includeAdmin(account?.roles ?? []) });
  }

  /** An account that is there already is no error, so that a step can be repeated. */
  private async move(id: string, from: AccountStatus, to: AccountStatus, also: Columns) {
    await this.accounts.require(id);
    const moved = await this.accounts.update(id, { status: to, ...also }, { status: from });
    const account = await this.accounts.require(id);
    if (!moved && account.status !== to) throw this.wrongStatus(account);
    return { account, moved };
  }

  private wrongStatus({ status }: Account): Error {
    return this.texts.refuse('WRONG_STATUS', { values: { status: this.texts.say(`status.${status}`).toLowerCase() } });
  }
}
