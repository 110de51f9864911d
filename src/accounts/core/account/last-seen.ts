import type { BigIntColumn, Columns } from '../database/statements.js';
import type { Account, AccountStatus } from './account.js';

export interface VisitColumns {
  status: AccountStatus;
  created_at: BigIntColumn;
  last_used_at: BigIntColumn;
  last_seen_at: BigIntColumn | null;
}

/** In `last_seen_at`. There `NULL` marks a row that an earlier release made, which knew only `last_used_at`. */
export const NEVER = 0;

/** In a row of an earlier release, the last use stands in for the visit unless the row shows that there was none. */
export function lastSeenIn(row: VisitColumns): Date | null {
  const mayHaveVisited =
    row.status !== 'unverified' && row.status !== 'pending' && Number(row.last_used_at) !== Number(row.created_at);
  const time = Number(row.last_seen_at ?? (mayHaveVisited ? row.last_used_at : NEVER));
  return time === NEVER ? null : new Date(time);
}

/** `lastSeenIn()` as an expression. */
export const lastSeenSql = (table: string): string =>
  `NULLIF(COALESCE(${table}.last_seen_at, CASE WHEN ${table}.status NOT IN ('unverified', 'pending') ` +
  `AND ${table}.last_used_at <> ${table}.created_at THEN ${table}.last_used_at END), ${NEVER})`;

/** The columns that give an account its full time before a purge, and do not make that look like a visit. */
export const usedUnseen = ({ lastSeenAt }: Account, now: number): Columns => ({
  last_used_at: Math.floor(now),
  last_seen_at: lastSeenAt?.getTime() ?? NEVER,
});
