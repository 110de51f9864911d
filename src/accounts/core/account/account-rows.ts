import { isSet } from '../../../sql/sql-database.js';
import type { Table } from '../database/table.js';
import { toAscii } from '../session-port.js';
import type { StoredAccount } from './account.js';
import { lastSeenIn, type VisitColumns } from './last-seen.js';
import type { SuspensionColumns } from './suspension.js';

export const ACCOUNTS: Table = { name: 'accounts' };

export const ACCOUNT_COLUMNS =
  'id, username, email, email_verified, status, roles, stamp, spared, created_at, last_used_at, last_seen_at, ' +
  'suspension_reason, suspension_until, suspension_used_at, suspension_stamp';

export interface AccountRow extends VisitColumns, SuspensionColumns {
  /** Those that features have added. */
  [column: string]: unknown;
  id: string;
  username: string;
  email: string;
  email_verified: string | number;
  roles: string;
  stamp: string;
  spared: string | null;
}

export const toAccount = (row: AccountRow): StoredAccount => ({
  id: row.id,
  username: row.username,
  email: row.email,
  emailVerified: isSet(row.email_verified),
  status: row.status,
  roles: JSON.parse(row.roles) as string[],
  createdAt: new Date(Number(row.created_at)),
  lastUsedAt: new Date(Number(row.last_used_at)),
  lastSeenAt: lastSeenIn(row),
  stamp: row.stamp,
  spared: row.spared,
});

/** JSON that any character set can hold. */
export const toAsciiJson = (value: unknown): string => toAscii(JSON.stringify(value));
