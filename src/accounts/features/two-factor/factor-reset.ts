import { Injectable } from '@nestjs/common';
import { invalidOption } from '../../../options/checks.js';
import { AccountEvents } from '../../core/account/account-events.js';
import { AccountTable, newStamp } from '../../core/account/account-table.js';
import type { StoredAccount } from '../../core/account/account.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import { Transaction } from '../../core/database/transaction.js';
import { FactorChanges } from '../../core/login/factor-changes.js';
import { Outbox } from '../../core/mail/outbox.js';
import { Sessions } from '../../core/session-port.js';
import { Throttle } from '../../core/throttle/throttle.js';
import { AUTHENTICATORS } from './tables.js';
import { Steps } from '../../core/steps.js';

/** Takes all second factors from an account without their being shown. It needs no key, and no option to be on. */
@Injectable()
export class FactorReset {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly steps: Steps,
    private readonly accounts: AccountTable,
    private readonly changes: FactorChanges,
    private readonly sessions: Sessions,
    private readonly throttle: Throttle,
    private readonly outbox: Outbox,
    private readonly events: AccountEvents,
  ) {}

  async reset(accountId = ''): Promise<void> {
    if (!(await this.db.tables()).includes(AUTHENTICATORS)) {
      throw invalidOption('twoFactor', 'has never been on for this database, so there is nothing to reset.');
    }
    await this.steps.on(accountId, async (account, tx) => {
      // The lost device may be logged in.
      await this.accounts.update(accountId, newStamp(), tx);
      await this.removeAll(account, tx);
    });
    await this.sessions.registry.revokeAllForUser(accountId);
    await this.throttle.forgetCodeGuesses(accountId);
  }

  private async removeAll(account: StoredAccount, tx: Transaction): Promise<void> {
    if ((await this.changes.deleteAll(account.id, tx)) === 0) return;
    this.events.announce('twoFactorReset', account, tx);
    this.outbox.sendAfter(tx, 'twoFactorReset', account);
  }
}
