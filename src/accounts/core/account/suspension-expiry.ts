import { Injectable } from '@nestjs/common';
import { AccountsDatabase } from '../database/accounts-database.js';
import { claimOf } from '../login/proof.js';
import { SessionRequest, Sessions } from '../session-port.js';
import { AccountEvents } from './account-events.js';
import { ACCOUNTS, type AccountRow } from './account-rows.js';
import { AccountTable } from './account-table.js';
import type { StoredAccount } from './account.js';
import { usedUnseen } from './last-seen.js';
import { IS_OVER, NO_SUSPENSION } from './suspension.js';

const BATCH = 200;
const FOR_A_REQUEST = 25;

/** An account reads as active once its suspension is over. This brings its row up to date, and announces that. */
@Injectable()
export class SuspensionExpiry {
  constructor(
    private readonly db: AccountsDatabase,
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

  /** It runs outside the request that happens to notice, so that the audit log does not name that visitor. */
  async reinstateIfDue(account: StoredAccount): Promise<void> {
    if (account.awaitsReinstating) await SessionRequest.outside(() => this.reinstate(account));
  }

  private async due(limit: number): Promise<StoredAccount[]> {
    const rest = `WHERE ${IS_OVER} ORDER BY suspension_until LIMIT ${limit}`;
    const now = Math.floor(this.sessions.clock.now());
    const rows = await this.db.select<AccountRow>(ACCOUNTS, this.accounts.columns, rest, [now]);
    return rows.map((row) => this.accounts.fromRow(row));
  }

  private async reinstate({ id }: StoredAccount): Promise<void> {
    const { accounts, sessions } = this;
    // The session store may have been down at the suspension. Only a session without a stamp would then be good.
    await sessions.revokeWhere(id, (session) => claimOf(session).stamp === undefined);
    await this.db.transaction(async (tx) => {
      // Of several instances, only the first to get the lock finds the row unchanged.
      await accounts.lock(id, {}, tx);
      const account = await accounts.byId(id, tx);
      if (!account?.awaitsReinstating) return;
      const changes = { status: 'active', ...NO_SUSPENSION, ...usedUnseen(account, sessions.clock.now()) };
      await accounts.update(id, changes, {}, tx);
      this.events.announce('reinstated', await accounts.require(id, tx), tx);
    });
  }
}
