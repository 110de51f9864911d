import { Injectable } from '@nestjs/common';
import { AccountsDatabase } from '../database/accounts-database.js';
import type { BigIntColumn } from '../database/statements.js';
import type { Table } from '../database/table.js';
import { Clock } from '../session-port.js';

export const COUNTERS: Table = { name: 'counters', expiry: 'expires_at' };

export interface Counter {
  readonly id: string;
  readonly limit: number;
  readonly window: number;
}

/** Counts in fixed windows, exactly, across instances. A refused attempt neither counts nor lengthens the window. */
@Injectable()
export class Counters {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly clock: Clock,
  ) {}

  /** Gives 0 if the attempt was counted, and otherwise the milliseconds until there is room. */
  async take(counter: Counter): Promise<number> {
    for (;;) {
      const now = Math.floor(this.clock.now());
      const row = await this.read(counter.id);
      if (row && row.expiresAt > now && row.hits >= counter.limit) return row.expiresAt - now;
      if (await this.count(counter, now, row?.expiresAt)) return 0;
    }
  }

  /** As `take`, without counting. */
  async wait({ id, limit }: Counter): Promise<number> {
    const row = await this.read(id);
    return row && row.hits >= limit ? Math.max(row.expiresAt - this.clock.now(), 0) : 0;
  }

  async giveBack({ id }: Counter): Promise<void> {
    await this.db.change(COUNTERS, (table) => `UPDATE ${table} SET hits = hits - 1 WHERE id = ? AND hits > 0`, [id]);
  }

  async clear({ id }: Counter): Promise<void> {
    await this.db.delete(COUNTERS, { id });
  }

  /** Fills the counter for a whole window from now. */
  async fill({ id, limit, window }: Counter): Promise<void> {
    const row = { hits: limit, expires_at: Math.floor(this.clock.now()) + window };
    if (!(await this.db.update(COUNTERS, row, { id }))) await this.db.insert(COUNTERS, { id, ...row });
  }

  /** Gives `false` if a parallel attempt has changed the picture. */
  private async count({ id, limit, window }: Counter, now: number, expiresAt: number | undefined): Promise<boolean> {
    const first = { hits: 1, expires_at: now + window };
    if (expiresAt === undefined) return this.db.insert(COUNTERS, { id, ...first });
    if (expiresAt <= now) return this.db.update(COUNTERS, first, { id, expires_at: expiresAt });
    const add = (table: string): string => `UPDATE ${table} SET hits = hits + 1 WHERE id = ? AND hits < ?`;
    return (await this.db.change(COUNTERS, add, [id, limit])) > 0;
  }

  private async read(id: string): Promise<{ hits: number; expiresAt: number } | undefined> {
    const [row] = await this.db.find<{ hits: number; expires_at: BigIntColumn }>(COUNTERS, 'hits, expires_at', {
      id,
    });
    return row && { hits: row.hits, expiresAt: Number(row.expires_at) };
  }
}
