import { Injectable } from '@nestjs/common';
import { placeholders } from '../../../sql/sql-database.js';
import { AccountsDatabase } from '../database/accounts-database.js';
import { BatchedReads } from '../database/batched-reads.js';
import { Features } from '../feature-registry.js';
import { isAccountId } from '../input/names.js';
import { Sessions, type KeptSource, type OwnerRow } from '../session-port.js';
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
  private readonly columns: string;

  constructor(
    private readonly db: AccountsDatabase,
    private readonly accounts: AccountTable,
    private readonly sessions: Sessions,
    private readonly features: Features,
  ) {
    this.columns = [accounts.columns, ...features.on.flatMap(({ accountColumns = [] }) => accountColumns)].join(', ');
    this.rows = new BatchedReads(db, sessions, 'account', async (ids) => {
      const rows = await db.select<AccountRow>(
        ACCOUNTS,
        this.columns,
        `WHERE id IN (${placeholders(ids.length)})`,
        ids,
      );
      return new Map(rows.map((row) => [row.id, row]));
    });
  }

  async joinSessions(): Promise<void> {
    // Sessions are read in the connection's own character set, which would spoil names.
    if ((await this.db.ready()).switchesCharset) return;
    await this.sessions.joinOwners({ name: ACCOUNTS.name, columns: this.columns.split(', ') });
  }

  load(id: string): Promise<LoadedAccount | undefined> {
    if (!isAccountId(id)) return Promise.resolve(undefined);
    return this.rows.get(id).then((row) => row && this.fromRow(row));
  }

  /** The account, if it was read with the session. After an outage it takes a query to notice that it is over. */
  joined(id: string, row: OwnerRow | undefined): LoadedAccount | undefined {
    return row?.id === id && !this.db.isFailing ? this.fromRow(row as AccountRow) : undefined;
  }

  /** Where the session keys live that belong to the account. `held` is the source that a request has already. */
  keptSource({ account, row }: LoadedAccount, held?: KeptSource): KeptSource | undefined {
    return this.features.hooks.find((hooks) => 'keptSource' in hooks)?.keptSource?.(account.id, row, held);
  }

  private fromRow(row: AccountRow): LoadedAccount {
    return { account: this.accounts.fromRow(row), row };
  }
}
