import type { AccountRow } from '../../core/account/account-rows.js';
import type { BigIntColumn } from '../../core/database/statements.js';
import { AFTER_ALL_KEYS, emailKey, isAccountId, usernameKey } from '../../core/input/names.js';
import type { AccountQuery } from './account-query.js';

const KEYS = ['username_key', 'email_key', 'applied_key'] as const;
type Key = (typeof KEYS)[number];

/** A place in the order of accounts. */
export interface Place {
  id: string;
  created_at: BigIntColumn;
}

/** As much of a row as is needed to filter and to sort it. */
export type Candidate = Place & Pick<AccountRow, 'status' | 'roles'> & Record<Key, string | null>;

export const CANDIDATE_COLUMNS = `id, created_at, status, roles, ${KEYS.join(', ')}`;

/** The part of one index in which a search term can be. */
export interface KeyRange {
  column: Key | 'id';
  sql: string;
  values: string[];
}

const prefixIn = (column: Key, q: string): string => (column === 'username_key' ? usernameKey(q) : emailKey(q));

export function rangesOf(q: string): KeyRange[] {
  const ranges = KEYS.map((column): KeyRange => {
    const prefix = prefixIn(column, q);
    return { column, sql: `(${column} >= ? AND ${column} < ?)`, values: [prefix, prefix + AFTER_ALL_KEYS] };
  });
  return isAccountId(q) ? [...ranges, { column: 'id', sql: 'id = ?', values: [q] }] : ranges;
}

export function filterOf({ q, status, role }: AccountQuery): (row: Candidate) => boolean {
  const prefixes = q === undefined ? undefined : KEYS.map((column) => ({ column, prefix: prefixIn(column, q) }));
  return (row) =>
    (status === undefined || row.status === status) &&
    (!prefixes || row.id === q || prefixes.some(({ column, prefix }) => row[column]?.startsWith(prefix))) &&
    (role === undefined || (JSON.parse(row.roles) as string[]).includes(role));
}
