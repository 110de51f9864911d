import type { AccountRow } from '../../core/account/account-rows.js';
import type { Place } from '../../core/account/creation-order.js';
import { AFTER_ALL_KEYS, emailKey, isAccountId, usernameKey } from '../../core/input/names.js';
import { termsOf, textOf, type SearchedFields } from '../word-index/words.js';
import type { AccountQuery } from './account-query.js';

const KEYS = ['username_key', 'email_key', 'applied_key'] as const;
type Key = (typeof KEYS)[number];

/** As much of a row as is needed to filter and to sort it. */
export type Candidate = Place & SearchedFields & Pick<AccountRow, 'status' | 'roles'> & Record<Key, string | null>;

/** The part of one index of the accounts in which the start of a username or an address can be. */
interface KeyRange {
  column: Key | 'id';
  sql: string;
  values: string[];
}

/** What a query asks for. Only an account's own row decides whether it fits. */
export interface Filter extends Pick<AccountQuery, 'status' | 'role'> {
  readonly terms: readonly string[];
  readonly ranges: readonly KeyRange[];
  /** Those of a `Candidate` that `fits` reads. */
  readonly columns: string;
  readonly fits: (row: Candidate) => boolean;
}

const prefixIn = (column: Key, q: string): string => (column === 'username_key' ? usernameKey(q) : emailKey(q));

function rangesOf(q: string): KeyRange[] {
  const ranges = KEYS.map((column): KeyRange => {
    const prefix = prefixIn(column, q);
    return { column, sql: `(${column} >= ? AND ${column} < ?)`, values: [prefix, prefix + AFTER_ALL_KEYS] };
  });
  return isAccountId(q) ? [...ranges, { column: 'id', sql: 'id = ?', values: [q] }] : ranges;
}

/** `fields` are the text fields of the profile. */
export function filterOf({ q, status, role }: AccountQuery, fields: readonly string[]): Filter {
  const columns = 'id, created_at, status, roles';
  const isListed = (row: Candidate): boolean =>
    (status === undefined || row.status === status) &&
    (role === undefined || (JSON.parse(row.roles) as string[]).includes(role));
  if (q === undefined) return { status, role, terms: [], ranges: [], columns, fits: isListed };

  const terms = termsOf(q);
  const prefixes = KEYS.map((column) => ({ column, prefix: prefixIn(column, q) }));
  const startsWithIt = (row: Candidate): boolean =>
    row.id === q || prefixes.some(({ column, prefix }) => row[column]?.startsWith(prefix));
  const hasAll = (text: string): boolean => terms.length > 0 && terms.every((term) => text.includes(term));
  return {
    status,
    role,
    terms,
    ranges: rangesOf(q),
    columns: [columns, 'username', 'email', ...KEYS, ...(fields.length > 0 ? ['profile'] : [])].join(', '),
    fits: (row) => isListed(row) && (startsWithIt(row) || hasAll(textOf(row, fields))),
  };
}
