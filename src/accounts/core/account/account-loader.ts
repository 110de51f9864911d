import { Injectable } from '@nestjs/common';
import { placeholders } from '../../../stores/sql/sql-database.js';
import { AccountsDatabase } from '../database/accounts-database.js';
import { BatchedReads } from '../database/batched-reads.js';
import { Features } from '../feature-registry.js';
import { isAccountId } from '../input/names.js';
import { Sessions } from '../session-port.js';
import { ACCOUNTS, type AccountRow } from './account-rows.js';
import { AccountTable } from './account-table.js';
import type { StoredAccount } from './account.js';

export interface LoadedAccount {
  readonly account: StoredAccount;
  /** With the columns that features have asked for. */
  readonly row: Record<string, unknown>;
}

/** Reads the account of a signed-in request. */
@Injectable()
export class AccountLoader {
  private readonly rows: BatchedReads<AccountRow>;

  constructor(
    db: AccountsDatabase,
    private readonly accounts: AccountTable,
    sessions: Sessions,
    features: Features,
  ) {
    const columns = [accounts.columns, ...features.on.flatMap(({ accountColumns = [] }) => accountColumns)].join(', ');
    this.rows = new BatchedReads(db, sessions.settings.storeTimeout, async (ids) => {
      const rows = await db.select<AccountRow>(ACCOUNTS, columns, `WHERE id IN (${placeholders(ids.length)})`, ids);
      return new Map(rows.map((row) => [row.id, row]));
    });
  }

  load(id: string): Promise<LoadedAccount | undefined> {
    if (!isAccountId(id)) return Promise.resolve(undefined);
    return this.rows.get(id).then((row) => row && { account: this.accounts.fromRow(row), row });
  }
}
