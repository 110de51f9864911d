import { Injectable } from '@nestjs/common';
import { Clock } from '../session-port.js';
import { AccountTable } from './account-table.js';
import type { StoredAccount } from './account.js';
import { SuspensionExpiry } from './suspension-expiry.js';

/** Stores that an account's owner is here. */
@Injectable()
export class Visits {
  constructor(
    private readonly accounts: AccountTable,
    private readonly expiry: SuspensionExpiry,
    private readonly clock: Clock,
  ) {}

  /** Gives `false` if the account is gone, or no longer active. */
  async record(account: StoredAccount): Promise<boolean> {
    await this.expiry.reinstateIfDue(account);
    const now = Math.floor(this.clock.now());
    return this.accounts.updateIf(account.id, { last_used_at: now, last_seen_at: now }, { status: 'active' });
  }
}
