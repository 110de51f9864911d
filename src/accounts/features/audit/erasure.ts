import { Injectable } from '@nestjs/common';
import { idLists, MAX_LISTED } from '../../../sql/id-lists.js';
import { isSet } from '../../../sql/sql-database.js';
import { Background } from '../../core/background.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import type { Transaction } from '../../core/database/transaction.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import { EntryReader } from './entry-reader.js';
import { AUDIT, ERASURES, INDEXES } from './tables.js';

const ROLES = ['account', 'actor'] as const;

const COLUMNS = 'id, CASE WHEN address IS NULL AND personal IS NULL THEN 1 ELSE 0 END AS erased';

interface Found {
  id: string;
  erased: string | number;
}

const erasing = (where: string) => (table: string) =>
  `UPDATE ${table} SET address = NULL, personal = NULL WHERE ${where}`;

/** Removes a deleted account's personal details from the entries that are about it, and from those that it caused. */
@Injectable()
export class Erasure implements FeatureHooks {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly reader: EntryReader,
    private readonly background: Background,
  ) {}

  /** More entries than one transaction has time for are left to batches. A row notes that, in case the process ends. */
  async accountDeleted(accountId: string, tx: Transaction): Promise<void> {
    if (!(await this.db.tables(tx)).includes(AUDIT)) return;
    for (const role of ROLES) {
      if ((await this.reader.before(undefined, role, [accountId], 'id', MAX_LISTED, tx)).length === MAX_LISTED) {
        await tx.insert(ERASURES, { id: accountId });
        tx.afterCommit(() => this.background.run('Erasing from the audit log', () => this.eraseInBatches(accountId)));
        return;
      }
      await tx.change(AUDIT, erasing(`${INDEXES[role][0]} = ?`), [accountId]);
    }
  }

  async finishAll(goOn: () => boolean): Promise<void> {
    for (const { id } of await this.db.select<{ id: string }>(ERASURES, 'id', 'LIMIT 100', [])) {
      await this.eraseInBatches(id, goOn);
    }
  }

  private async eraseInBatches(accountId: string, goOn = () => true): Promise<void> {
    for (const role of ROLES) {
      let last: string | undefined;
      do {
        if (!goOn()) return;
        const rows = await this.reader.before<Found>(last, role, [accountId], COLUMNS, MAX_LISTED);
        // Most entries name the account in both roles, and need only one write.
        const ids = rows.filter(({ erased }) => !isSet(erased)).map(({ id }) => id);
        for (const [isListed, list] of idLists(await this.db.ready(), ids))
          await this.db.change(AUDIT, erasing(isListed), list);
        last = rows[MAX_LISTED - 1]?.id;
      } while (last !== undefined);
    }
    await this.db.delete(ERASURES, { id: accountId });
  }
}
