import { Inject, Injectable } from '@nestjs/common';
import { AccountLoader } from '../../core/account/account-loader.js';
import { AccountTable } from '../../core/account/account-table.js';
import type { StoredAccount } from '../../core/account/account.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import { Sessions, type KeptRow, type KeptSource } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';

const toKeptRow = (row: Record<string, unknown>): KeptRow => ({
  version: Number(row.kept_version),
  payload: row.kept as string | null,
});

/** The kept data in one account's row, for one request. */
class AccountKeptSource implements KeptSource {
  readonly name: string;

  constructor(
    readonly id: string,
    public row: KeptRow,
    readonly owns: KeptSource['owns'],
    readonly merge: KeptSource['merge'],
    private readonly loader: AccountLoader,
    private readonly accounts: AccountTable,
    private readonly stamp?: string,
  ) {
    this.name = `account ${id}`;
  }

  async load(): Promise<KeptRow | undefined> {
    const found = await this.loader.load(this.id);
    return found && (this.stamp ?? found.account.stamp) === found.account.stamp ? toKeptRow(found.row) : undefined;
  }

  async save(row: KeptRow): Promise<boolean> {
    const { version, payload } = row;
    const next = { kept_version: version, kept: payload };
    const saved = await this.accounts.updateIf(this.id, next, { kept_version: version - 1 });
    if (saved) this.row = row;
    return saved;
  }
}

@Injectable()
export class KeptKeys implements FeatureHooks {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly loader: AccountLoader,
    private readonly accounts: AccountTable,
    private readonly sessions: Sessions,
  ) {}

  readonly owns = (key: string): boolean => this.settings.keep?.(key) ?? false;

  async exportData({ id }: StoredAccount): Promise<Record<string, unknown>> {
    const found = await this.loader.load(id);
    return { keptData: found && this.sessions.keptValues(this.keptSource(id, found.row)) };
  }

  keptSource(id: string, row: Record<string, unknown>, held?: KeptSource): KeptSource {
    // A login saves this request's changes through the source that it holds, and has to show them afterwards.
    if (held instanceof AccountKeptSource && held.id === id) return Object.assign(held, { row: toKeptRow(row) });
    return this.sourceUnder({ id }, row);
  }

  /** With a `stamp`, the account counts as gone once that is replaced. */
  sourceUnder({ id, stamp }: { id: string; stamp?: string }, row: Record<string, unknown>): KeptSource {
    const { settings, loader, accounts } = this;
    return new AccountKeptSource(id, toKeptRow(row), this.owns, settings.mergeGuestData, loader, accounts, stamp);
  }
}
