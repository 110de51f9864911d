import type { BigIntColumn, Columns } from '../database/statements.js';
import type { Account, StoredAccount, Suspension } from './account.js';

export const MAX_REASON = 500;

export interface SuspensionColumns {
  last_used_at: BigIntColumn;
  suspension_reason?: string | null;
  suspension_until?: BigIntColumn | null;
  suspension_used_at?: BigIntColumn | null;
}

// An earlier release reinstates and suspends without clearing these columns. But reinstating moves `last_used_at`, which
// stands still during a suspension. So the reason and the end hold only while `suspension_used_at` is equal to it.

export const suspensionColumns = ({ lastUsedAt }: Account, { reason, until }: Suspension): Columns => ({
  suspension_reason: reason,
  suspension_until: until?.getTime() ?? null,
  suspension_used_at: lastUsedAt.getTime(),
});

export const NO_SUSPENSION: Columns = { suspension_reason: null, suspension_until: null, suspension_used_at: null };

/** The condition for the rows whose suspension is over. It takes the time. */
export const IS_OVER = "status = 'suspended' AND suspension_until <= ? AND suspension_used_at = last_used_at";

/** What the row of a suspended account says at this time. */
export function suspensionIn(row: SuspensionColumns, now: number): Partial<StoredAccount> {
  const { suspension_reason: reason = null, suspension_until: end = null, suspension_used_at: usedAt = null } = row;
  const isStale = usedAt === null || Number(usedAt) !== Number(row.last_used_at);
  if (isStale) return { suspension: { reason: null, until: null } };
  const until = end === null ? null : new Date(Number(end));
  return until && until.getTime() <= now
    ? { status: 'active', awaitsReinstating: true }
    : { suspension: { reason, until } };
}
