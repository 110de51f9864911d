import { Injectable } from '@nestjs/common';
import { placeholders } from '../../../stores/sql/sql-database.js';
import { Background } from '../../core/background.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import type { Transaction } from '../../core/database/transaction.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import { EntryReader } from './entry-reader.js';
import { AUDIT, ERASURES, INDEXES } from './tables.js';

const BATCH = 1000;
const ROLES = ['account', 'actor'] as const;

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
      if ((await this.reader.before(undefined, role, [accountId], 'id', BATCH, tx)).length === BATCH) {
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
        const ids = (await this.reader.before<{ id: string }>(last, role, [accountId], 'id', BATCH)).map(
          ({ id }) => id,
        );
        if (ids.length > 0) await this.db.change(AUDIT, erasing(`id IN (${placeholders(ids.length)})`), ids);
        last = ids[BATCH - 1];
      } while (last !== undefined);
    }
    await this.db.delete(ERASURES, { id: accountId });
  }
}
