import { setImmediate as nextTurn } from 'node:timers/promises';
import { Inject, Injectable } from '@nestjs/common';
import { hasCode, messageOf } from '../../../errors.js';
import { placeholders, type SqlValue } from '../../../sql/sql-database.js';
import { AccountCreation } from '../../core/account/account-creation.js';
import { AccountEvents } from '../../core/account/account-events.js';
import { ACCOUNTS } from '../../core/account/account-rows.js';
import { AccountTable, type NewRow } from '../../core/account/account-table.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import { isDuplicate } from '../../core/database/statements.js';
import { storedEmailKey, usernameKey } from '../../core/input/names.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { detailsOf } from '../../core/texts/texts.js';
import { NewAccounts } from '../admin/new-account.js';
import { IndexProgress } from '../word-index/index-progress.js';
import { SeenKeys } from './seen-keys.js';
import { Steps } from '../../core/steps.js';

/** Its values fit into one statement on every database. */
export const IMPORT_BATCH = 500;

/** The fields of `create()`, and the line of the file that they are from. */
export interface ImportRow {
  readonly line: number;
  readonly fields: object;
}

export interface ImportReport {
  imported(count: number): void;
  /** An earlier run has stored this row. */
  existing(): void;
  refused(line: number, problem: string): void;
}

const UNIQUE = { id: 'id', username: 'username_key', email: 'email_key' } as const;
type UniqueField = keyof typeof UNIQUE;
type Holder = Record<(typeof UNIQUE)[UniqueField] | 'status', string>;

interface Candidate {
  readonly line: number;
  readonly row: NewRow;
  /** Of the unique fields that the file gives. */
  readonly keys: readonly (readonly [field: UniqueField, key: string])[];
}

const taken = (field: UniqueField): string => `${field}: Another account has it.`;

/** Makes many accounts with few statements. It never changes an account that exists. */
@Injectable()
export class BulkImport {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly db: AccountsDatabase,
    private readonly steps: Steps,
    private readonly accounts: AccountTable,
    private readonly creation: AccountCreation,
    private readonly newAccounts: NewAccounts,
    private readonly events: AccountEvents,
    private readonly wordIndex: IndexProgress,
  ) {}

  /**
   * `add()` takes the rows of one file, up to `IMPORT_BATCH` at a time. It checks them while the database stores the batch
   * before, and resolves once that one is stored. `finish()` waits for the last.
   */
  start(report: ImportReport, isDryRun: boolean) {
    const seen = new SeenKeys();
    const store = this.storeFor(report, isDryRun);
    let storing = Promise.resolve();
    return {
      add: async (rows: readonly ImportRow[]): Promise<void> => {
        const candidates = await this.check(rows, seen, report);
        await storing;
        storing = store(candidates);
        // The next call throws it.
        storing.catch(() => undefined);
      },
      finish: (): Promise<void> => storing,
    };
  }

  private storeFor(report: ImportReport, isDryRun: boolean): (candidates: Candidate[]) => Promise<void> {
    // The app's hook gets a transaction for each account, so that a throw undoes no other and no hook runs twice.
    const inBatches = !isDryRun && !this.settings.hooks.onCreate;
    let expectsNoConflict = false;
    return async (candidates) => {
      // Looking for conflicts costs three queries, which a file of new users can do without.
      if (expectsNoConflict && (await this.insertAll(candidates, report))) return;
      const free = await this.withoutTaken(candidates, report);
      expectsNoConflict = inBatches && free.length === candidates.length;
      if (isDryRun) report.imported(free.length);
      else if (!inBatches || !(await this.insertAll(free, report))) {
        // Another import of the same file may just have stored them.
        for (const candidate of inBatches ? await this.withoutTaken(free, report) : free)
          await this.insertOne(candidate, report);
      }
    };
  }

  private async check(rows: readonly ImportRow[], seen: SeenKeys, report: ImportReport): Promise<Candidate[]> {
    const candidates: Candidate[] = [];
    for (const [at, { line, fields }] of rows.entries()) {
      // This lets the statements of the batch before go on.
      if (at % 25 === 0) await nextTurn();
      const row = await this.newAccounts.read(fields).catch((error: unknown) => {
        if (!hasCode(error, 'INVALID_INPUT')) throw error;
        const problems = Object.entries(detailsOf(error).errors ?? {}).map(([name, text]) => `${name}: ${text}`);
        report.refused(line, problems.join(' '));
      });
      if (!row) continue;
      const keys: [UniqueField, string][] = [['email', storedEmailKey(row.email)]];
      if (row.username !== undefined) keys.push(['username', usernameKey(row.username)]);
      if (row.id !== undefined) keys.push(['id', row.id]);
      const names = keys.map((pair) => pair.join(' '));
      const twin = seen.add(names, line);
      if (twin) report.refused(line, `${keys[twin.at]?.[0] ?? ''}: Line ${twin.line} has the same one.`);
      else candidates.push({ line, row, keys });
    }
    return candidates;
  }

  private async withoutTaken(candidates: Candidate[], report: ImportReport): Promise<Candidate[]> {
    const holders = new Map<string, Holder>();
    for (const [field, column] of Object.entries(UNIQUE)) {
      const wanted = candidates.flatMap(({ keys }) => keys.find(([name]) => name === field)?.[1] ?? []);
      const unknown = wanted.filter((key) => !holders.has(`${field} ${key}`));
      if (unknown.length === 0) continue;
      const where = `WHERE ${column} IN (${placeholders(unknown.length)})`;
      const found = await this.db.select<Holder>(ACCOUNTS, 'id, username_key, email_key, status', where, unknown);
      // A sign-up that was never verified gives way.
      for (const holder of found.filter(({ status }) => status !== 'unverified')) {
        for (const [name, key] of Object.entries(UNIQUE)) holders.set(`${name} ${holder[key]}`, holder);
      }
    }
    return candidates.filter(({ line, keys }) => {
      const ids = keys.map((pair) => holders.get(pair.join(' '))?.id);
      const conflict = keys[ids.findIndex((id) => id !== undefined)];
      if (!conflict) return true;
      if (new Set(ids).size === 1) report.existing();
      else report.refused(line, taken(conflict[0]));
      return false;
    });
  }

  /** Gives `false`, and has stored nothing, if one of the keys is taken. */
  private async insertAll(candidates: Candidate[], report: ImportReport): Promise<boolean> {
    if (candidates.length === 0) return true;
    const rows = candidates.map(({ row }) => this.accounts.columnsOf(row));
    const names = Object.keys(rows[0] ?? {});
    const tuples = Array<string>(rows.length).fill(`(${placeholders(names.length)})`);
    const statement = (table: string): string => `INSERT INTO ${table} (${names.join(', ')}) VALUES ${tuples.join()}`;
    const givenIds = candidates.flatMap(({ row }) => row.id ?? []);
    const values: SqlValue[] = [];
    for (const row of rows) for (const name of names) values.push(row[name] ?? null);
    try {
      await this.steps.run([], async (_, tx) => {
        await tx.change(ACCOUNTS, statement, values);
        if (givenIds.length > 0) await this.accounts.deleteRowsOf(givenIds, tx);
        for (const row of rows) this.events.announce('created', this.accounts.fromRow(row), tx);
        // Their words would take several times as long as the accounts, so a sweep adds them.
        await this.wordIndex.refill(tx);
      });
      report.imported(rows.length);
      return true;
    } catch (error) {
      if (isDuplicate(error)) return false;
      throw error;
    }
  }

  private async insertOne(candidate: Candidate, report: ImportReport): Promise<void> {
    const { line, row } = candidate;
    try {
      const inserted = await this.creation.insert(row, {
        claim: () => 'replace',
        alongside: (account, tx) => this.events.announce('created', account, tx),
      });
      if (typeof inserted !== 'string') report.imported(1);
      else if ((await this.withoutTaken([candidate], report)).length > 0) report.refused(line, taken(inserted));
    } catch (error) {
      if (hasCode(error, 'STORE_UNAVAILABLE')) throw error;
      report.refused(line, `hooks.onCreate failed: ${messageOf(error)}`);
    }
  }
}
