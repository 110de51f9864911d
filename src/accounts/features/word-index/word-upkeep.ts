import { Injectable } from '@nestjs/common';
import { CreationOrder, type Place } from '../../core/account/creation-order.js';
import { ACCOUNTS } from '../../core/account/account-rows.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import { Steps } from '../../core/steps.js';
import { IndexProgress } from './index-progress.js';
import { TEXT_COLUMNS, TEXTS, type TextRow } from './tables.js';
import { contentOf, expectedTexts, WordWriter } from './word-writer.js';
import { Housekeeping } from '../../core/housekeeping.js';
import { performance } from '../../../timers.js';

/** The accounts of one step stay locked while their words are written, so a step takes only this much text. */
const TEXT_IN_STEP = 12_000;

interface BatchResult {
  /** None if the table has ended. */
  last?: Place;
  /** So much was wrong that something has written accounts in bulk. */
  isFarBehind: boolean;
}

/**
 * Fills and repairs the index, since earlier releases, imports and the app's own SQL do not keep it up. It passes through
 * all accounts again and again: a part at each timed sweep, or without a break while many are missing.
 */
@Injectable()
export class WordUpkeep implements FeatureHooks {
  /** How many accounts it compares at a time, and at a timed sweep that finds little to do. A filling gives way after `turn` ms. */
  readonly limits = { batch: 500, sweep: 10_000, turn: 60_000 };

  constructor(
    private readonly db: AccountsDatabase,
    private readonly steps: Steps,
    private readonly progress: IndexProgress,
    private readonly writer: WordWriter,
    private readonly housekeeping: Housekeeping,
  ) {}

  /** What it removes has not expired, so it adds nothing to the sweep's count. */
  async sweep(goOn: () => boolean, isAskedFor: boolean): Promise<number> {
    const order = new CreationOrder((await this.db.ready()).dialect);
    await this.checkNewest(order.reversed, goOn);
    if (isAskedFor) await this.beginPass();
    let left = isAskedFor ? Infinity : this.limits.sweep;
    const turnEnd = performance.now() + (isAskedFor ? Infinity : this.limits.turn);
    while (goOn()) {
      if (performance.now() > turnEnd) {
        // What has expired meanwhile is swept first.
        this.housekeeping.sweepSoon();
        break;
      }
      const progress = await this.progress.read();
      const { isFilling, hasAllFields, fields, place = order.start } = progress;
      if (!isFilling && left <= 0) break;
      const checked = hasAllFields ? await this.repairBatch(order, place, fields, goOn) : undefined;
      if (!goOn()) break;
      left -= this.limits.batch;
      const beginsAgain = !checked || (checked.isFarBehind && !isFilling);
      const next = beginsAgain ? undefined : checked.last;
      // On a small site a pass is one batch, and there is nothing to note.
      if (!isFilling && !beginsAgain && !next && !progress.place) break;
      // The place is saved after the work, so a crash skips nothing. Of two instances, the slower one stops here.
      const isSaved = await this.progress.save(progress, beginsAgain || (isFilling && next !== undefined), next);
      if (!isSaved || (!beginsAgain && !next)) break;
    }
    return 0;
  }

  /** A sweep that the app asks for goes through all accounts, as it may follow the app's own SQL. A filling goes on. */
  private async beginPass(): Promise<void> {
    const progress = await this.progress.read();
    if (!progress.isFilling && progress.place) await this.progress.save(progress, false);
  }

  /** Accounts that an earlier release has just made need not wait for the pass. */
  private async checkNewest(order: CreationOrder, goOn: () => boolean): Promise<void> {
    const { isFilling, fields } = await this.progress.read();
    if (!isFilling && (await this.repairBatch(order, order.start, fields, goOn)).isFarBehind)
      await this.progress.refill();
  }

  /** Compares one batch without a lock, and repairs what differs. */
  private async repairBatch(
    order: CreationOrder,
    from: Place,
    fields: readonly string[],
    goOn: () => boolean,
  ): Promise<BatchResult> {
    const { batch } = this.limits;
    const rest = order.rowsAfter(from, batch);
    const expected = await expectedTexts(this.db, fields, ...rest);
    const stored = await this.db.select<TextRow>(TEXTS, TEXT_COLUMNS, ...rest);
    // The two lists can be compared as far as both go.
    const [last] = [expected[batch - 1], stored[batch - 1]].filter((row) => row !== undefined).sort(order.compare);
    const lacking = (some: TextRow[], others: TextRow[]): TextRow[] => {
      const contents = new Set(others.map(contentOf));
      return some.filter((row) => (!last || order.compare(row, last) <= 0) && !contents.has(contentOf(row)));
    };
    const wrong = [...lacking(expected, stored), ...lacking(stored, expected)].sort(order.compare);
    const ids = new Set<string>();
    let size = 0;
    for (const row of wrong) {
      ids.add(row.id);
      size += row.words.length;
      if (size < TEXT_IN_STEP && row !== wrong.at(-1)) continue;
      if (goOn()) await this.repair([...ids]);
      ids.clear();
      size = 0;
    }
    return { last, isFarBehind: wrong.length > batch / 10 };
  }

  private async repair(ids: string[]): Promise<void> {
    await this.steps.record(async (tx) => {
      await tx.shareAll(ACCOUNTS, ids);
      // Repairs take turns, as the accounts' locks are shared and a deleted account has none.
      await this.progress.lock(tx);
      await this.writer.write(ids, tx);
    });
  }
}
