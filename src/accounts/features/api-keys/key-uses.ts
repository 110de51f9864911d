import { Injectable } from '@nestjs/common';
import { Background } from '../../core/background.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import type { Table } from '../../core/database/table.js';
import { Clock } from '../../core/session-port.js';
import type { KeyColumns } from './key-table.js';

/** A key's last use is written at most this often. */
const RESOLUTION = 60_000;

/** Notes when a key was last used, without holding up its request. */
@Injectable()
export class KeyUses {
  private readonly touching = new Set<string>();

  constructor(
    private readonly db: AccountsDatabase,
    private readonly background: Background,
    private readonly clock: Clock,
  ) {}

  /** Gives whether it began a write. */
  note(table: Table, id: string, { used_at: usedAt }: Pick<KeyColumns, 'used_at'>): boolean {
    const now = Math.floor(this.clock.now());
    if (now - Number(usedAt) < RESOLUTION || this.touching.has(id)) return false;
    this.touching.add(id);
    this.background.run('Noting the use of a key', () =>
      this.db.update(table, { used_at: now }, { id, used_at: Number(usedAt) }).finally(() => this.touching.delete(id)),
    );
    return true;
  }
}
