import { STATUSES, type Account, type AccountStatus } from '../../core/account/account.js';
import { choice, described, Invalid, optional, trimmed, verbatim } from '../../core/input/fields.js';
import { accountId } from '../../core/input/names.js';

export interface AccountQuery {
  /** The start of a username or an address, or a whole id. */
  q?: string;
  status?: AccountStatus;
  /** One of the account's own roles. With it, a page may be short or empty and still have a `next`. */
  role?: string;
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

export const PAGE_SIZE = 25;

/** A cursor is a creation time and an id, so it holds even if that account is deleted. */
export const CURSOR = /^(-?\d{1,16})\.([\w-]{1,64})$/;

function pageSize(value: unknown): number {
  const size = typeof value === 'string' || typeof value === 'number' ? Number(value) : NaN;
  if (Number.isInteger(size) && size >= 1 && size <= 200) return size;
  throw new Invalid('invalid.choice', { choices: '1 … 200' });
}

const term = (value: unknown): string | undefined => (verbatim(value).trim() ? trimmed(value) : undefined);

const cursor = (value: unknown): string => (typeof value === 'string' && CURSOR.test(value) ? value : accountId(value));

export const searchInput = {
  q: optional(term),
  status: optional(choice(STATUSES)),
  role: optional(term),
  after: optional(cursor),
  limit: optional(described(pageSize, { schema: { type: 'integer', minimum: 1, maximum: 200 } })),
};
