import { Injectable } from '@nestjs/common';
import { AccountsDatabase } from '../database/accounts-database.js';
import { emailKey } from '../input/names.js';
import { Clock } from '../session-port.js';
import { AccountTable, type NewRow } from './account-table.js';
import type { AccountWithPassword, StoredAccount } from './account.js';
import { hasLapsed } from './sign-up-rules.js';

/** What a new account does about the one that has its name. */
export type NameClaim = 'repeat' | 'replace' | 'refuse';

/** Inserts accounts and sign-ups whose name may be held by an unfinished sign-up. */
@Injectable()
export class AccountCreation {
  constructor(
    private readonly accounts: AccountTable,
    private readonly db: AccountsDatabase,
    private readonly clock: Clock,
  ) {}

  /**
   * Takes the name from a sign-up that has lapsed, or as `claim` says: by default, from one for the same email address.
   * Otherwise gives the field that is taken.
   */
  async insert(
    row: NewRow,
    claim = (holder: AccountWithPassword): NameClaim | Promise<NameClaim> =>
      emailKey(holder.email) === emailKey(row.email) ? 'replace' : 'refuse',
  ): Promise<{ account: StoredAccount; isNew: boolean } | 'username' | 'email'> {
    for (let attempt = 0; attempt < 3; attempt++) {
      const account = await this.accounts.insert(row);
      if (account) return { account, isNew: true };
      const holder = await this.accounts.byLogin(row.username);
      if (!holder && row.status !== 'unverified' && (await this.accounts.byLogin(row.email))) return 'email';
      if (!holder) continue;
      const isSignUp = holder.status === 'unverified';
      const verdict = isSignUp && hasLapsed(holder, this.clock.now()) ? 'replace' : await claim(holder);
      if (verdict === 'repeat') return { account: holder, isNew: false };
      if (verdict === 'refuse' || !isSignUp) break;
      await this.db.transaction((tx) => this.accounts.delete(holder.id, { status: 'unverified' }, tx));
    }
    return 'username';
  }
}
