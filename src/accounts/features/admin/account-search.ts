import { Injectable } from '@nestjs/common';
import { ACCOUNTS, type AccountRow } from '../../core/account/account-rows.js';
import { AccountTable } from '../../core/account/account-table.js';
import { STATUSES, toPublic, type Account, type AccountStatus } from '../../core/account/account.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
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

export const searchInput = {
  q: optional(term),
  status: optional(choice(STATUSES)),
  after: optional(accountId),
  limit: optional(described(pageSize, { schema: { type: 'integer', minimum: 1, maximum: 200 } })),
};

/** Pages by id rather than by offset, and matches prefixes, so that every page is a walk in an index. */
@Injectable()
export class AccountSearch {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly accounts: AccountTable,
  ) {}

  async search({ q, status, after, limit = 25 }: AccountQuery): Promise<AccountPage> {
    const { dialect } = await this.db.ready();
    // As an expression, or a planner may walk all ids in order, looking for a rare prefix.
    const [id, state] = ['id', 'status'].map((name) => {
      if (q === undefined) return name;
      return dialect === 'mysql' ? `CONCAT(${name})` : `${name} || ''`;
    }) as [string, string];
    const conditions: [sql: string, ...values: string[]][] = [[`${id} > ?`, after ?? '']];
    if (status) conditions.push([`${state} = ?`, status]);
    if (q !== undefined) conditions.push(matching(q));
    const rest = `WHERE ${conditions.map(([sql]) => sql).join(' AND ')} ORDER BY ${id} LIMIT ${limit + 1}`;
    const values = conditions.flatMap(([, ...given]) => given);
    const rows = await this.db.select<AccountRow>(ACCOUNTS, this.accounts.columns, rest, values);
    const accounts = rows.slice(0, limit).map((row) => toPublic(this.accounts.fromRow(row)));
    return { accounts, next: rows.length > limit ? (accounts.at(-1)?.id ?? null) : null };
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
