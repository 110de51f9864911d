import { Injectable } from '@nestjs/common';
import { AccountsDatabase } from '../database/accounts-database.js';
import { claimOf } from '../login/proof.js';
import { SessionRequest, Sessions } from '../session-port.js';
import { AccountEvents } from './account-events.js';
import { ACCOUNTS, type AccountRow } from './account-rows.js';
import { AccountTable } from './account-table.js';
import type { StoredAccount } from './account.js';
import { activeColumns, IS_OVER } from './suspension.js';
import { Transaction } from '../database/transaction.js';
import { Steps } from '../steps.js';

const BATCH = 200;
const FOR_A_REQUEST = 25;

/** An account reads as active once its suspension is over. This brings its row up to date, and announces that. */
@Injectable()
export class SuspensionExpiry {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly steps: Steps,
    private readonly accounts: AccountTable,
    private readonly sessions: Sessions,
    private readonly events: AccountEvents,
  ) {}

  async reinstateAllDue(goOn = () => true): Promise<void> {
    while (goOn()) {
      const due = await this.due(BATCH);
      for (const account of due) if (goOn()) await this.reinstateIfDue(account);
      if (due.length < BATCH) break;
    }
  }

  /** For a request that waits. What is left after `FOR_A_REQUEST` accounts is the sweep's. */
  async reinstateSomeDue(): Promise<void> {
    for (const account of await this.due(FOR_A_REQUEST)) await this.reinstateIfDue(account);
  }

  async reinstateIfDue({ id, awaitsReinstating }: StoredAccount): Promise<void> {
    if (!awaitsReinstating) return;
    await SessionRequest.outside(async () => {
      // The session store may have been down at the suspension. Only a session without a stamp would then be good.
      await this.sessions.revokeWhere(id, (session) => claimOf(session).stamp === undefined);
      await this.steps.run([id], ([account], tx) => account && this.settle(account, tx));
    });
  }

  /** For a step that has locked the account. Gives it as its row is afterwards. */
  async settle(account: StoredAccount, tx: Transaction): Promise<StoredAccount> {
    if (!account.awaitsReinstating) return account;
    const now = Math.floor(this.sessions.clock.now());
    await this.accounts.update(account.id, activeColumns(account, now), tx);
    const active = { ...account, lastUsedAt: new Date(now), awaitsReinstating: false };
    // The audit log must not name the visitor who happens to notice.
    SessionRequest.outside(() => this.events.announce('reinstated', active, tx));
    return active;
  }

  private async due(limit: number): Promise<StoredAccount[]> {
    const rest = `WHERE ${IS_OVER} ORDER BY suspension_until LIMIT ${limit}`;
    const now = Math.floor(this.sessions.clock.now());
    const rows = await this.db.select<AccountRow>(ACCOUNTS, this.accounts.columns, rest, [now]);
    return rows.map((row) => this.accounts.fromRow(row));
  }
}
