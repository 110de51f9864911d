import { Inject, Injectable } from '@nestjs/common';
import { LatchkeyError, storeUnavailable } from '../../errors.js';
import { Runtime } from '../../http/runtime.js';
import type { KeptRow } from '../../session/kept-data.js';
import { OUTAGE_LOAD_TIMEOUT, within } from '../../session/records/guarded-store.js';
import { Batcher } from '../../stores/batcher.js';
import { placeholders } from '../../stores/sql/sql-database.js';
import type { StoredAccount } from '../account.js';
import { SETTINGS, type AccountSettings } from '../accounts.settings.js';
import { isAccountId } from '../input/names.js';
import { ACCOUNT_COLUMNS, toAccount, type AccountRow } from './account-rows.js';
import { AccountsDatabase, type BigIntColumn } from './accounts-database.js';

type Row = AccountRow & { kept_version?: BigIntColumn; kept?: string | null };

export interface LoadedAccount {
  readonly account: StoredAccount;
  readonly kept: KeptRow;
}

/** Reads the account of a signed-in request. Requests that arrive together share one query; nothing is cached. */
@Injectable()
export class AccountLoader {
  private readonly batcher: Batcher<string, Row | undefined>;
  private readonly columns: string;
  private readonly timeout: number;

  constructor(
    private readonly db: AccountsDatabase,
    runtime: Runtime,
    @Inject(SETTINGS) settings: AccountSettings,
  ) {
    this.timeout = runtime.settings.storeTimeout;
    this.columns = settings.keep ? `${ACCOUNT_COLUMNS}, kept_version, kept` : ACCOUNT_COLUMNS;
    const read = (ids: string[]): Promise<(Row | undefined)[]> => this.read(ids);
    this.batcher = new Batcher({ run: read, rescue: read, timeout: this.timeout });
  }

  async load(id: string): Promise<LoadedAccount | undefined> {
    if (!isAccountId(id)) return undefined;
    try {
      const timeout = this.db.isFailing ? Math.min(this.timeout, OUTAGE_LOAD_TIMEOUT) : this.timeout;
      const row = await within(timeout, this.batcher.add(id));
      if (!row) return undefined;
      return { account: toAccount(row), kept: { version: Number(row.kept_version ?? 0), payload: row.kept ?? null } };
    } catch (error) {
      throw error instanceof LatchkeyError ? error : storeUnavailable(error);
    }
  }

  private async read(ids: string[]): Promise<(Row | undefined)[]> {
    const distinct = [...new Set(ids)];
    const where = `WHERE id IN (${placeholders(distinct.length)})`;
    const rows = await this.db.select<Row>('accounts', this.columns, where, distinct);
    const found = new Map(rows.map((row) => [row.id, row]));
    return ids.map((id) => found.get(id));
  }
}
