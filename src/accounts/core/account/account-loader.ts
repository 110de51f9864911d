import { Injectable } from '@nestjs/common';
import { LatchkeyError, storeUnavailable } from '../../../errors.js';
import { Batcher } from '../../../stores/batcher.js';
import { placeholders } from '../../../stores/sql/sql-database.js';
import { AccountsDatabase } from '../database/accounts-database.js';
import { Features } from '../feature-registry.js';
import { isAccountId } from '../input/names.js';
import { OUTAGE_LOAD_TIMEOUT, Sessions, within } from '../session-port.js';
import { ACCOUNTS, type AccountRow } from './account-rows.js';
import { AccountTable } from './account-table.js';
import type { StoredAccount } from './account.js';

type Row = AccountRow & Record<string, unknown>;

export interface LoadedAccount {
  readonly account: StoredAccount;
  /** With the columns that features have asked for. */
  readonly row: Record<string, unknown>;
}

/** Reads the account of a signed-in request. Requests that arrive together share one query; nothing is cached. */
@Injectable()
export class AccountLoader {
  private readonly batcher: Batcher<string, Row | undefined>;
  private readonly columns: string;
  private readonly timeout: number;

  constructor(
    private readonly db: AccountsDatabase,
    private readonly accounts: AccountTable,
    sessions: Sessions,
    features: Features,
  ) {
    this.timeout = sessions.settings.storeTimeout;
    this.columns = [accounts.columns, ...features.on.flatMap(({ accountColumns = [] }) => accountColumns)].join(', ');
    const read = (ids: string[]): Promise<(Row | undefined)[]> => this.read(ids);
    this.batcher = new Batcher({ run: read, rescue: read, timeout: this.timeout });
  }

  async load(id: string): Promise<LoadedAccount | undefined> {
    if (!isAccountId(id)) return undefined;
    try {
      const timeout = this.db.isFailing ? Math.min(this.timeout, OUTAGE_LOAD_TIMEOUT) : this.timeout;
      const row = await within(timeout, this.batcher.add(id));
      return row && { account: this.accounts.fromRow(row), row };
    } catch (error) {
      throw error instanceof LatchkeyError ? error : storeUnavailable(error);
    }
  }

  private async read(ids: string[]): Promise<(Row | undefined)[]> {
    const distinct = [...new Set(ids)];
    const where = `WHERE id IN (${placeholders(distinct.length)})`;
    const rows = await this.db.select<Row>(ACCOUNTS, this.columns, where, distinct);
    const found = new Map(rows.map((row) => [row.id, row]));
    return ids.map((id) => found.get(id));
  }
}
