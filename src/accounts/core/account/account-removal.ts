import { Injectable } from '@nestjs/common';
import { AccountsDatabase } from '../database/accounts-database.js';
import type { Columns } from '../database/statements.js';
import { Sessions } from '../session-port.js';
import { AccountEvents } from './account-events.js';
import { ACCOUNT_COLUMNS, ACCOUNTS, toAccount, type AccountRow } from './account-rows.js';
import { AccountTable } from './account-table.js';
import type { AccountStatus, StoredAccount } from './account.js';

const BATCH = 200;

/** Deletes accounts, with their rows in every table and their sessions. */
@Injectable()
export class AccountRemoval {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly accounts: AccountTable,
    private readonly sessions: Sessions,
    private readonly events: AccountEvents,
  ) {}

  /** Gives `false` if the account is gone, or no longer as `expected`. */
  async remove(account: StoredAccount, event: 'closed' | 'purged' | 'rejected', expected: Columns = {}) {
    const removed = await this.db.transaction(async (tx) => {
      const deleted = await this.accounts.delete(account.id, expected, tx);
      if (deleted) this.events.announce(event, account, tx);
      return deleted;
    });
    if (removed && account.status !== 'unverified') await this.sessions.registry.revokeAllForUser(account.id);
    return removed;
  }

  /** Removes the accounts of one status that have not been used for `idleFor`, and gives their number. */
  async purge(
    status: AccountStatus,
    idleFor: number,
    goOn: () => boolean,
    isSpared?: (account: StoredAccount, cutoff: number) => Promise<boolean>,
  ): Promise<number> {
    const cutoff = Math.max(Math.floor(this.sessions.clock.now() - idleFor), -1);
    const idle = 'status = ? AND last_used_at <= ? AND last_used_at >= ? AND (last_used_at > ? OR id > ?)';
    const rest = `WHERE ${idle} ORDER BY last_used_at, id LIMIT ${BATCH}`;
    let [removed, time, id] = [0, 0, ''];
    while (goOn()) {
      const rows = await this.db.select<AccountRow>(ACCOUNTS, ACCOUNT_COLUMNS, rest, [status, cutoff, time, time, id]);
      for (const row of rows) {
        const account = toAccount(row);
        [time, id] = [account.lastUsedAt.getTime(), account.id];
        if (!goOn() || (await isSpared?.(account, cutoff))) continue;
        if (await this.remove(account, 'purged', { status, last_used_at: time, roles: row.roles })) removed++;
      }
      if (rows.length < BATCH) break;
    }
    return removed;
  }
}
