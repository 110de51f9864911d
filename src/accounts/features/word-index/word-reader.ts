import { Injectable } from '@nestjs/common';
import { toAsciiJson } from '../../core/account/account-rows.js';
import type { Condition, CreationOrder, Place } from '../../core/account/creation-order.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import { Housekeeping } from '../../core/housekeeping.js';
import { AFTER_ALL_KEYS } from '../../core/input/names.js';
import { IndexProgress } from './index-progress.js';
import { KEYS, LOTS, TEXTS } from './tables.js';
import { keyOf } from './words.js';

/** The database is asked for no more than these. */
const MAX_TERMS = 6;

interface WordQuery {
  readonly terms: readonly string[];
  readonly status?: string;
  readonly role?: string;
}

/** Suggests accounts that may match. The index can be out of date, so check each of them against its own row. */
@Injectable()
export class WordReader {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly progress: IndexProgress,
    private readonly housekeeping: Housekeeping,
  ) {}

  /** Whether many accounts may be missing, as they do if the account `sample` is. The filling then starts at once. */
  async isFilling(sample: string): Promise<boolean> {
    if (!(await this.progress.read()).isFilling) {
      if ((await this.db.find(TEXTS, 'id', { id: sample })).length > 0) return false;
      await this.progress.refill();
    }
    this.housekeeping.sweepSoon();
    return true;
  }

  /** The accounts that have the rarest term. Gives nothing if each term has more than `most` keys. */
  async idsOfRarestTerm(terms: readonly string[], most: number): Promise<string[] | undefined> {
    let rarest: { id: string }[] | undefined;
    for (const key of terms.slice(0, MAX_TERMS).map(keyOf)) {
      const limit = rarest?.length ?? most + 1;
      const rest = `WHERE id >= ? AND id < ? ORDER BY id LIMIT ${limit}`;
      const rows = await this.db.select<{ id: string }>(KEYS, 'id', rest, [key, key + AFTER_ALL_KEYS]);
      if (rows.length < limit) rarest = rows;
    }
    return rarest?.map(({ id }) => id.slice(id.indexOf('|') + 1));
  }

  /**
   * Has the database go through the texts in order, for `size` of them. No statement can say "stop after `stretch` rows"
   * cheaply, so texts with a low lot are let through as well, just enough of them to reach `size` by then.
   */
  async scan({ terms, status, role }: WordQuery, order: CreationOrder, from: Place, size: number, stretch: number) {
    const find = (await this.db.ready()).dialect === 'postgres' ? 'STRPOS' : 'INSTR';
    const tests = terms.slice(0, MAX_TERMS).map((term): Condition => [`${find}(words, ?) > 0`, term]);
    if (role !== undefined) tests.unshift([`${find}(roles, ?) > 0`, toAsciiJson(role)]);
    if (status !== undefined) tests.unshift(['status = ?', status]);
    // A planner cannot see into `CASE`, so it expects many matches and keeps to the order of the primary key.
    const passes: Condition = [
      `CASE WHEN lot < ? OR (${tests.map(([sql]) => sql).join(' AND ')}) THEN 1 ELSE 0 END > 0`,
      Math.min(Math.ceil((LOTS * size) / stretch), LOTS),
      ...tests.flatMap(([, ...values]) => values),
    ];
    return this.db.select<Place>(TEXTS, 'id, created_at', ...order.rowsAfter(from, size, passes));
  }
}
