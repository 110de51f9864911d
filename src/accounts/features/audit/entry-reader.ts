import { Injectable } from '@nestjs/common';
import { placeholders, type SqlDatabase } from '../../../stores/sql/sql-database.js';
import { ACCOUNTS, type AccountRow } from '../../core/account/account-rows.js';
import { AccountTable } from '../../core/account/account-table.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import type { Statements } from '../../core/database/statements.js';
import { Invalid, optional, trimmed, type Fields } from '../../core/input/fields.js';
import { isAccountId } from '../../core/input/names.js';
import { COLUMNS, isEntryType, toEntry, type AuditEntry, type AuditPage, type Row } from './entry.js';
import { AUDIT, INDEXES } from './tables.js';

const PAGE_SIZE = 50;
const AFTER_ALL_IDS = 'g';

const matching = (
  isValid: (text: string) => boolean,
  problem: 'invalid.id' | 'invalid.auditType' | 'invalid.auditAfter',
) =>
  optional((value: unknown): string => {
    const text = trimmed(typeof value === 'number' ? String(value) : value);
    if (!isValid(text)) throw new Invalid(problem);
    return text;
  });

export const activityInput = {
  type: matching(isEntryType, 'invalid.auditType'),
  after: matching((text) => /^[\da-f]{28}$/.test(text), 'invalid.auditAfter'),
};
export const auditInput = {
  accountId: matching(isAccountId, 'invalid.id'),
  account: optional(trimmed),
  ...activityInput,
};

/** These need no login, so another account that was logged in on that browser acted as a guest does. */
const OPEN_TO_GUESTS = new Set([
  'loginFailed',
  'resetRequested',
  'passwordReset',
  'registered',
  'verified',
  'emailChanged',
]);

function asOwnerSees(entry: AuditEntry): AuditEntry {
  const { type, accountId, actorId, source } = entry;
  if (actorId === null || actorId === accountId) return entry;
  const isAsGuest = source === 'request' && OPEN_TO_GUESTS.has(type);
  // Logging in first must not hide from the owner where their password is being guessed.
  if (isAsGuest && type === 'loginFailed') return { ...entry, actorId: null };
  return { ...entry, actorId: isAsGuest ? null : actorId, address: null, userAgent: null };
}

/** Reads the log from the newest entry backwards, always along an index. */
@Injectable()
export class EntryReader {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly accounts: AccountTable,
  ) {}

  async list({ accountId, type, after }: Partial<Fields<typeof auditInput>>, size = PAGE_SIZE): Promise<AuditPage> {
    const ofType = type === undefined ? undefined : 'type';
    const index = accountId === undefined ? ofType : ofType ? 'account_type' : 'account';
    const values = [accountId, type].filter((value) => value !== undefined);
    const rows = await this.before<Row>(after, index, values, COLUMNS, size + 1);
    const entries = rows.slice(0, size).map(toEntry);
    return { entries, next: rows.length > size ? (entries.at(-1)?.id ?? null) : null };
  }

  /** As `list()`, for the account's owner, who is not shown the IP address or the browser of an admin. */
  async listOwn(accountId: string, query: Partial<Fields<typeof activityInput>>, size?: number): Promise<AuditPage> {
    const { entries, next } = await this.list({ ...query, accountId }, size);
    return { entries: entries.map(asOwnerSees), next };
  }

  /** Takes a username or an email address, or else an id, which may be a deleted account's. */
  async idOf(account: string): Promise<string> {
    return (await this.accounts.byLogin(account))?.id ?? (isAccountId(account) ? account : '');
  }

  /** By id, the names of the accounts in these entries that still exist. */
  async namesIn(entries: readonly AuditEntry[]): Promise<ReadonlyMap<string, string>> {
    const named = entries.flatMap(({ accountId, actorId, details }) => [accountId, actorId, details.impersonatorId]);
    const ids = [...new Set(named)].filter(isAccountId);
    if (ids.length === 0) return new Map();
    const rows = await this.db.select<AccountRow>(
      ACCOUNTS,
      this.accounts.columns,
      `WHERE id IN (${placeholders(ids.length)})`,
      ids,
    );
    return new Map(rows.map((row) => [row.id, this.accounts.fromRow(row).username]));
  }

  /** The rows before an id that have `values` in the columns of the index, newest first. */
  async before<Found>(
    id: string | undefined,
    index: keyof typeof INDEXES | undefined,
    values: string[],
    columns: string,
    limit: number,
    sql: Statements = this.db,
  ): Promise<Found[]> {
    const db = await this.db.ready();
    const on = index ? INDEXES[index] : [];
    const order = `ORDER BY ${[...on, 'id'].map((name) => `${name} DESC`).join(', ')} LIMIT ${limit}`;
    const last = [...values, id ?? AFTER_ALL_IDS];
    // For a value that is common, a planner would rather walk the primary key and skip the other rows, however many.
    if (db.dialect === 'postgres' && index) {
      // It takes no hints, but with ranges in place of "=" only this index has the order.
      const range = `(${on.join(', ')}, id) < (${placeholders(last.length)}) AND (${on.join(', ')}) >= (${placeholders(on.length)})`;
      return sql.select(AUDIT, columns, `WHERE ${range} ${order}`, [...last, ...values]);
    }
    const where = [...on.map((name) => `${name} = ?`), 'id < ?'].join(' AND ');
    return sql.select(AUDIT, columns, `${hintFor(db, index)} WHERE ${where} ${order}`, last);
  }
}

function hintFor(db: SqlDatabase, index: string | undefined): string {
  if (!index) return '';
  const name = db.identifier(`${AUDIT.name}_${index}`);
  return db.dialect === 'mysql' ? `FORCE INDEX (${name})` : `INDEXED BY ${name}`;
}
