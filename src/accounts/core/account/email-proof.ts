import { Inject, Injectable } from '@nestjs/common';
import { hidden } from '../../../sql/hidden-value.js';
import { Transaction } from '../database/transaction.js';
import { Features } from '../feature-registry.js';
import { asksForFactors, factorsOf } from '../login/factors.js';
import { SETTINGS, type AccountSettings } from '../settings.js';
import { AccountCreation } from './account-creation.js';
import { AccountEvents } from './account-events.js';
import { AccountTable, emailColumns, newStamp } from './account-table.js';
import type { StoredAccount } from './account.js';
import { statusOnceProven } from './sign-up-rules.js';

/** Applies what a mailed link proves: whoever opened it owns the account's email address. */
@Injectable()
export class EmailProof {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly features: Features,
    private readonly accounts: AccountTable,
    private readonly creation: AccountCreation,
    private readonly events: AccountEvents,
  ) {}

  /**
   * Gives the account this password or none, voids its logins and links, and turns a sign-up into an account. The caller
   * revokes its sessions after the commit.
   */
  async takeOver(account: StoredAccount, passwordHash: string | null, tx: Transaction): Promise<StoredAccount> {
    const isSignUp = account.status === 'unverified';
    const stamp = newStamp();
    const status = isSignUp ? statusOnceProven(this.settings) : account.status;
    const isReclaimed = await this.isReclaimable(account, tx);
    const proven = { ...account, ...stamp, emailVerified: account.emailVerified || isReclaimed, status };
    const changes = {
      password_hash: hidden(passwordHash),
      email_verified: +proven.emailVerified,
      ...stamp,
      ...(isSignUp && { ...emailColumns(proven), ...this.accounts.usedNow() }),
    };
    await this.accounts.updateWithEmail(account.id, changes, tx);
    if (isReclaimed) for (const hooks of this.features.hooks) await hooks.reclaimed?.(account, tx);
    if (isSignUp) await this.creation.created(proven, tx);
    if (isSignUp) this.events.announce('verified', proven, tx);
    return proven;
  }

  /**
   * Whoever made an account with an email address that was never proven may not be its owner, so their ways in go. A
   * mailbox never outranks a second factor, though. An account that has one keeps it, and its address stays unproven.
   */
  private async isReclaimable(account: StoredAccount, tx: Transaction): Promise<boolean> {
    if (account.emailVerified) return false;
    return !asksForFactors(this.features) || (await factorsOf(this.features, account, tx)).length === 0;
  }
}
