import { STATUSES, type Account, type AccountStatus } from '../../core/account/account.js';
import { choice, described, ifValid, Invalid, optional, trimmed, verbatim } from '../../core/input/fields.js';
import { accountId } from '../../core/input/names.js';

export interface AccountQuery {
  /** The starts of words of the username, the email address or the profile's text fields, in any order. Or a whole id. */
  q?: string;
  status?: AccountStatus;
  /** One of the account's own roles. With it, a page may be short or empty and still have a `next`. */
  role?: string;
  /** The `next` of the page before. */
  after?: string;
  /** The `previous` of the page after. It is ignored beside `after`. */
  before?: string;
  /** 1 to 200. Default 25. */
  limit?: number;
}

export interface AccountPage {
  /** Oldest first. */
  accounts: Account[];
  /** `null` on the last page. */
  next: string | null;
  /** `null` on the first page. Only an object that you build yourself can lack it. */
  previous?: string | null;
  /** Set while the index of words is being filled, if the search may have missed accounts for that reason. */
  incomplete?: boolean;
}

export const PAGE_SIZE = 25;

/** A cursor is a creation time and an id, so it holds even if that account is deleted. */
export const CURSOR = /^(-?\d{1,16})\.([\w-]{1,64})$/;

function pageSize(value: unknown): number {
  const size = typeof value === 'string' || typeof value === 'number' ? Number(value) : NaN;
  if (Number.isInteger(size) && size >= 1 && size <= 200) return size;
  throw new Invalid('invalid.choice', { choices: '1 … 200' });
}

const term = (value: unknown): string | undefined => (verbatim(value).trim() ? trimmed(value) : undefined);

function cursor(value: unknown): string {
  const place = typeof value === 'string' && CURSOR.test(value) ? value : ifValid(accountId, value);
  if (place === undefined) throw new Invalid('invalid.cursor');
  return place;
}

export const searchInput = {
  q: optional(term),
  status: optional(choice(STATUSES)),
  role: optional(term),
  after: optional(cursor),
  before: optional(cursor),
  limit: optional(described(pageSize, { schema: { type: 'integer', minimum: 1, maximum: 200 } })),
};
