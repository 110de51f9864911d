import { Injectable } from '@nestjs/common';
import { AccountsDatabase } from '../database/accounts-database.js';
import type { BigIntColumn } from '../database/statements.js';
import { COUNTERS } from '../database/table.js';
import { Clock } from '../session-port.js';

export interface Counter {
  readonly id: string;
  readonly limit: number;
  readonly window: number;
  /** Another counter with the same window. Filling it voids what this one had counted until then. */
  readonly voidedBy?: Counter;
}

interface Count {
  readonly hits: number;
  readonly expiresAt: number;
  /** For a count that is void: when the window that was begun by the voiding ends. */
  readonly voidUntil?: number;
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
      const row = await this.current(counter);
      if (row && row.expiresAt > now && row.hits >= counter.limit) return row.expiresAt - now;
      if (await this.count(counter, now, row)) return 0;
    }
  }

  /** As `take`, without counting. */
  async wait(counter: Counter): Promise<number> {
    const row = await this.current(counter);
    return row && row.hits >= counter.limit ? Math.max(row.expiresAt - this.clock.now(), 0) : 0;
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
  private async count({ id, limit, window }: Counter, now: number, row: Count | undefined): Promise<boolean> {
    // On an instance whose clock is behind, each new window would otherwise be void too.
    const first = { hits: 1, expires_at: Math.max(now + window, row?.voidUntil ?? 0) };
    if (!row) return this.db.insert(COUNTERS, { id, ...first });
    const { expiresAt, voidUntil } = row;
    if (expiresAt <= now || voidUntil) return this.db.update(COUNTERS, first, { id, expires_at: expiresAt });
    const add = (table: string): string => `UPDATE ${table} SET hits = hits + 1 WHERE id = ? AND hits < ?`;
    return (await this.db.change(COUNTERS, add, [id, limit])) > 0;
  }

  private async current({ id, voidedBy }: Counter): Promise<Count | undefined> {
    const row = await this.read(id);
    if (!row || !voidedBy) return row;
    const voidUntil = (await this.read(voidedBy.id))?.expiresAt ?? 0;
    // Of two windows of one length, the one that ends first began first.
    return row.expiresAt < voidUntil ? { ...row, hits: 0, voidUntil } : row;
  }

  private async read(id: string): Promise<Count | undefined> {
    const [row] = await this.db.find<{ hits: number; expires_at: BigIntColumn }>(COUNTERS, 'hits, expires_at', {
      id,
    });
    return row && { hits: row.hits, expiresAt: Number(row.expires_at) };
  }
}
