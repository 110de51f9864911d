import { Injectable } from '@nestjs/common';
import type { SqlValue } from '../../../stores/sql/sql-database.js';
import { ACCOUNTS, type AccountRow } from '../../core/account/account-rows.js';
import { AccountTable } from '../../core/account/account-table.js';
import { STATUSES, toPublic, type Account, type AccountStatus } from '../../core/account/account.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import type { BigIntColumn } from '../../core/database/statements.js';
import { choice, described, Invalid, optional, trimmed, verbatim } from '../../core/input/fields.js';
import { accountId, AFTER_ALL_KEYS, emailKey, isAccountId, usernameKey } from '../../core/input/names.js';

export interface AccountQuery {
  /** The start of a username or an address, or a whole id. */
  q?: string;
  status?: AccountStatus;
  /** The `next` of the page before. */
  after?: string;
  /** 1 to 200. Default 25. */
  limit?: number;
}

export interface AccountPage {
  /** Oldest first. */
  accounts: Account[];
  /** `null` on the last page. */
  next: string | null;
}

function pageSize(value: unknown): number {
  const size = typeof value === 'string' || typeof value === 'number' ? Number(value) : NaN;
  if (Number.isInteger(size) && size >= 1 && size <= 200) return size;
  throw new Invalid('invalid.choice', { choices: '1 … 200' });
}

const term = (value: unknown): string | undefined => (verbatim(value).trim() ? trimmed(value) : undefined);

/** A place in the order of accounts: a creation time and an id. It holds even if that account is deleted. */
type Place = [time: number, id: string];

const PLACE = /^(-?\d{1,16})\.([\w-]{1,64})$/;
const START: Place = [Number.MIN_SAFE_INTEGER, ''];

const cursor = (value: unknown): string => (typeof value === 'string' && PLACE.test(value) ? value : accountId(value));

export const searchInput = {
  q: optional(term),
  status: optional(choice(STATUSES)),
  after: optional(cursor),
  limit: optional(described(pageSize, { schema: { type: 'integer', minimum: 1, maximum: 200 } })),
};

/** Pages by place rather than by offset, and matches prefixes, so that every page is a walk in an index. */
@Injectable()
export class AccountSearch {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly accounts: AccountTable,
  ) {}

  async search({ q, status, after, limit = 25 }: AccountQuery): Promise<AccountPage> {
    const { dialect } = await this.db.ready();
    const place = await this.placeOf(after);
    if (!place) return { accounts: [], next: null };
    // As expressions, or a planner may walk all accounts in order, looking for a rare prefix.
    const asText = (name: string): string => (dialect === 'mysql' ? `CONCAT(${name})` : `${name} || ''`);
    const [time, id, state] =
      q === undefined ? ['created_at', 'id', 'status'] : ['created_at + 0', asText('id'), asText('status')];
    const conditions: [sql: string, ...values: SqlValue[]][] = [
      // MySQL makes no index range of a comparison of rows.
      dialect === 'mysql'
        ? [`(${time} > ? OR (${time} = ? AND ${id} > ?))`, place[0], ...place]
        : [`(${time}, ${id}) > (?, ?)`, ...place],
    ];
    if (status) conditions.push([`${state} = ?`, status]);
    if (q !== undefined) conditions.push(matching(q));
    const rest = `WHERE ${conditions.map(([sql]) => sql).join(' AND ')} ORDER BY ${time}, ${id} LIMIT ${limit + 1}`;
    const values = conditions.flatMap(([, ...given]) => given);
    const rows = await this.db.select<AccountRow>(ACCOUNTS, this.accounts.columns, rest, values);
    const accounts = rows.slice(0, limit).map((row) => toPublic(this.accounts.fromRow(row)));
    const last = rows.length > limit ? accounts.at(-1) : undefined;
    return { accounts, next: last ? `${last.createdAt.getTime()}.${last.id}` : null };
  }

  /** A cursor may also be a bare id. If its account is gone, the page starts at the account with the next id. */
  private async placeOf(after: string | undefined): Promise<Place | undefined> {
    if (after === undefined) return START;
    const [, time, id] = PLACE.exec(after) ?? [];
    if (id !== undefined) return [Number(time), id];
    const rest = 'WHERE id >= ? ORDER BY id LIMIT 1';
    const [row] = await this.db.select<{ created_at: BigIntColumn }>(ACCOUNTS, 'created_at', rest, [after]);
    return row && [Number(row.created_at), after];
  }
}

function matching(text: string): [string, ...string[]] {
  const prefixes = Object.entries({
    username_key: usernameKey(text),
    email_key: emailKey(text),
    applied_key: emailKey(text),
  });
  const ranges = prefixes.map(([column]) => `(${column} >= ? AND ${column} < ?)`).join(' OR ');
  const bounds = prefixes.flatMap(([, prefix]) => [prefix, prefix + AFTER_ALL_KEYS]);
  return [`(${ranges} OR id = ?)`, ...bounds, isAccountId(text) ? text : ''];
}
