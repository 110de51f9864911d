import { Injectable } from '@nestjs/common';
import { placeholders } from '../../../sql/sql-database.js';
import { ACCOUNTS } from '../../core/account/account-rows.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import { AppTransaction } from '../../core/database/app-transactions.js';
import type { Transaction } from '../../core/database/transaction.js';
import { Steps } from '../../core/steps.js';
import { toRow, type Draft } from './entry.js';
import { AUDIT, organizationColumn } from './tables.js';

/** Keeps an account from being deleted until the commit. SQLite has one writer at a time. */
const SHARED_LOCK = { mysql: 'LOCK IN SHARE MODE', postgres: 'FOR KEY SHARE', sqlite: '' };

const peopleIn = ({ accountId, actorId }: Draft): string[] => [accountId, actorId].filter((id) => id !== null);

const isPersonal = ({ address, userAgent, personal }: Draft): boolean =>
  address !== null || userAgent !== null || Object.keys(personal).length > 0;

/** Writes entries as the last part of a transaction, in one statement. */
@Injectable()
export class EntryWriter {
  private readonly queued = new WeakMap<Transaction, Draft[]>();

  constructor(
    private readonly db: AccountsDatabase,
    private readonly steps: Steps,
  ) {}

  add(draft: Draft, tx: Transaction): void {
    const drafts = this.queued.get(tx) ?? [];
    this.queued.set(tx, drafts);
    if (drafts.push(draft) === 1) tx.beforeCommit(() => this.insert(drafts, tx));
  }

  write(drafts: Draft[], outer?: AppTransaction): Promise<void> {
    return this.steps.record((tx) => this.insert(drafts, tx), outer);
  }

  /** An entry that comes with or after the deletion of its account or its actor gets no personal details. */
  private async insert(drafts: Draft[], tx: Transaction): Promise<void> {
    const existing = await this.lockExisting([...new Set(drafts.filter(isPersonal).flatMap(peopleIn))], tx);
    const organizations = drafts.map(({ details }) => (details.organizationId as string | undefined) ?? null);
    const hasColumn = organizations.some(Boolean) && (await this.db.hasRun(organizationColumn, tx));
    const rows = drafts.map((draft, at) => ({
      ...toRow(
        draft,
        peopleIn(draft).every((id) => existing.has(id)),
      ),
      ...(hasColumn && { organization_id: organizations[at] ?? null }),
    }));
    const names = Object.keys(rows[0] ?? {});
    const tuples = rows.map(() => `(${placeholders(names.length)})`).join(', ');
    const statement = (table: string): string => `INSERT INTO ${table} (${names.join(', ')}) VALUES ${tuples}`;
    await tx.change(
      AUDIT,
      statement,
      rows.flatMap((row) => Object.values(row)),
    );
  }

  /** Gives those of the accounts that exist. */
  private async lockExisting(ids: string[], tx: Transaction): Promise<Set<string>> {
    if (ids.length === 0) return new Set();
    const rest = `WHERE id IN (${placeholders(ids.length)}) ORDER BY id ${SHARED_LOCK[(await this.db.ready()).dialect]}`;
    return new Set((await tx.selectLocking<{ id: string }>(ACCOUNTS, 'id', rest, ids)).map(({ id }) => id));
  }
}
