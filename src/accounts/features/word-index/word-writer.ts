import { randomInt } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { inBatches } from '../../../in-batches.js';
import { placeholders, type SqlValue } from '../../../sql/sql-database.js';
import { ACCOUNTS } from '../../core/account/account-rows.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import type { Statements } from '../../core/database/statements.js';
import type { Table } from '../../core/database/table.js';
import type { Transaction } from '../../core/database/transaction.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import { IndexProgress } from './index-progress.js';
import { KEYS, LOTS, TEXT_COLUMNS, TEXTS, type TextRow } from './tables.js';
import { keysIn, textOf, type SearchedFields } from './words.js';

const INDEXED_COLUMNS = ['username', 'email', 'profile', 'status', 'roles'];
const ROWS_IN_STATEMENT = 900;

/** All that a text holds, to tell whether two are the same. */
export const contentOf = (row: TextRow): string => [row.id, row.created_at, row.status, row.roles, row.words].join();

/** The texts that the accounts should have. `rest` follows the name of their table. */
export async function expectedTexts(sql: Statements, fields: readonly string[], rest: string, values: SqlValue[]) {
  const columns = `id, created_at, status, roles, username, email${fields.length > 0 ? ', profile' : ''}`;
  const rows = await sql.select<Omit<TextRow, 'words'> & SearchedFields>(ACCOUNTS, columns, rest, values);
  return rows.map((row): TextRow => ({ ...row, words: textOf(row, fields) }));
}

const keyRowsOf = (texts: TextRow[]): Set<string> =>
  new Set(texts.flatMap(({ id, words }) => keysIn(words).map((key) => `${key}|${id}`)));

/** In order, so that two steps take their locks alike. */
const onlyIn = (some: Set<string>, others: Set<string>): string[] => [...some].filter((it) => !others.has(it)).sort();

/** Brings the index into line with accounts, in the step that has locked them. */
@Injectable()
export class WordWriter implements FeatureHooks {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly progress: IndexProgress,
  ) {}

  accountWritten(id: string, columns: readonly string[], tx: Transaction): void {
    if (columns.some((name) => INDEXED_COLUMNS.includes(name))) tx.beforeCommit(() => this.write([id], tx));
  }

  accountDeleted(id: string, tx: Transaction): Promise<void> {
    tx.beforeCommit(() => this.write([id], tx));
    return Promise.resolve();
  }

  /** It deletes only rows that it has found, by their primary key, as MySQL would otherwise lock their neighbours too. */
  async write(ids: string[], tx: Transaction): Promise<void> {
    const { fields } = await this.progress.read(tx);
    const rest = `WHERE id IN (${placeholders(ids.length)})`;
    const expected = await expectedTexts(tx, fields, rest, ids);
    const stored = await tx.select<TextRow>(TEXTS, TEXT_COLUMNS, rest, ids);
    const expectedContents = new Set(expected.map(contentOf));
    const storedContents = new Set(stored.map(contentOf));

    for (const { created_at, id } of stored.filter((row) => !expectedContents.has(contentOf(row))))
      await tx.delete(TEXTS, { created_at: Number(created_at), id });
    const texts = expected
      .filter((row) => !storedContents.has(contentOf(row)))
      .map(({ id, created_at, status, roles, words }) => [
        id,
        Number(created_at),
        status,
        roles,
        words,
        randomInt(LOTS),
      ]);
    await this.insert(TEXTS, `${TEXT_COLUMNS}, lot`, texts, tx);

    const expectedKeys = keyRowsOf(expected);
    const storedKeys = keyRowsOf(stored);
    for (const keys of inBatches(onlyIn(storedKeys, expectedKeys), ROWS_IN_STATEMENT))
      await tx.change(KEYS, (table) => `DELETE FROM ${table} WHERE id IN (${placeholders(keys.length)})`, keys);
    const keys = onlyIn(expectedKeys, storedKeys).map((key) => [key]);
    await this.insert(KEYS, 'id', keys, tx);
  }

  /** A row that is there already must not fail the step. */
  private async insert(table: Table, columns: string, all: SqlValue[][], tx: Transaction): Promise<void> {
    const { dialect } = await this.db.ready();
    const orNothing = dialect === 'mysql' ? 'ON DUPLICATE KEY UPDATE id = id' : 'ON CONFLICT DO NOTHING';
    for (const rows of inBatches(all, ROWS_IN_STATEMENT)) {
      const tuples = rows.map((row) => `(${placeholders(row.length)})`).join();
      await tx.change(table, (name) => `INSERT INTO ${name} (${columns}) VALUES ${tuples} ${orNothing}`, rows.flat());
    }
  }
}
