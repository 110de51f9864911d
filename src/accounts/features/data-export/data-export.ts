import { Inject, Injectable } from '@nestjs/common';
import { AccountEvents } from '../../core/account/account-events.js';
import { toPublic, type StoredAccount } from '../../core/account/account.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import type { Table } from '../../core/database/table.js';
import { Features } from '../../core/feature-registry.js';
import { Sessions, sha256 } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Counters } from '../../core/throttle/counters.js';
import { jsonPieces } from './json-pieces.js';

const DOUBLE_CLICK = 10_000;

type Row = Record<string, unknown>;

const toCamelCase = (column: string): string => column.replace(/_(\w)/g, (_, letter: string) => letter.toUpperCase());

/** A column whose name ends in `_at` is a time, and is 0 or `NULL` for never. */
function toRecord(row: Row, { columns, json = [] }: NonNullable<Table['exported']>): Row {
  const read = (column: string, value: unknown): unknown => {
    if (column.endsWith('_at')) return Number(value) > 0 ? new Date(Number(value)) : null;
    return json.includes(column) && typeof value === 'string' ? JSON.parse(value) : value;
  };
  return Object.fromEntries(columns.map((column) => [toCamelCase(column), read(column, row[column])]));
}

/** Collects what the tables and the features declare of an account. */
@Injectable()
export class DataExport {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly db: AccountsDatabase,
    private readonly features: Features,
    private readonly sessions: Sessions,
    private readonly counters: Counters,
    private readonly events: AccountEvents,
  ) {}

  /** Gives the JSON in pieces. The export is recorded before the first, as a client may leave with most of it. */
  async of(stored: StoredAccount, clickedIn?: string): Promise<AsyncIterable<string>> {
    const account = toPublic(stored);
    const all: Row = { exportedAt: new Date(this.sessions.clock.now()), account };
    all.sessions = (await this.sessions.registry.listForUser(account.id)).map(
      ({ createdAt, lastUsedAt, expiresAt, address, userAgent }) => ({
        createdAt,
        lastUsedAt,
        expiresAt,
        address,
        userAgent,
      }),
    );
    for (const table of await this.db.tables()) {
      const { owner, exported } = table;
      if (!owner || !exported) continue;
      const rows = await this.db.find<Row>(table, exported.columns.join(', '), { [owner]: account.id });
      all[exported.as] = rows.map((row) => toRecord(row, exported));
    }
    for (const hooks of this.features.hooks) Object.assign(all, await hooks.exportData?.(stored));
    all.app = await this.settings.hooks.onExport?.({ account: toPublic(stored) });
    const json = jsonPieces(all);
    await this.record(stored, clickedIn);
    return json;
  }

  /** Both clicks of a double click get the file, as a browser keeps only the second. `clickedIn` is their session. */
  private async record(account: StoredAccount, clickedIn: string | undefined): Promise<void> {
    const clicks = clickedIn && { id: sha256(`export ${clickedIn}`), limit: 1, window: DOUBLE_CLICK };
    if (clicks && (await this.counters.take(clicks)) > 0) return;
    try {
      await this.events.report('dataExported', { account: toPublic(account) });
    } catch (error) {
      // The next try would otherwise go unrecorded.
      if (clicks) await this.counters.clear(clicks);
      throw error;
    }
  }
}
