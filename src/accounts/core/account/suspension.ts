import type { BigIntColumn, Columns } from '../database/statements.js';
import type { Account, StoredAccount, Suspension } from './account.js';
import { usedUnseen } from './last-seen.js';

export const MAX_REASON = 500;

export interface SuspensionColumns {
  stamp: string;
  last_used_at: BigIntColumn;
  suspension_reason?: string | null;
  suspension_until?: BigIntColumn | null;
  suspension_used_at?: BigIntColumn | null;
  suspension_stamp?: string | null;
}

// An earlier release reinstates and suspends again without clearing these columns, but that replaces both `last_used_at`
// and the stamp. Either alone can change during a suspension. So the reason and the end hold while one is as it was.

export const suspensionColumns = ({ lastUsedAt }: Account, { reason, until }: Suspension, stamp: string): Columns => ({
  suspension_reason: reason,
  suspension_until: until?.getTime() ?? null,
  suspension_used_at: lastUsedAt.getTime(),
  suspension_stamp: stamp,
});

/** The columns of an account that is approved or reinstated. */
export const activeColumns = (account: Account, now: number): Columns => ({
  status: 'active',
  ...usedUnseen(account, now),
  suspension_reason: null,
  suspension_until: null,
  suspension_used_at: null,
  suspension_stamp: null,
});

/** The condition for the rows whose suspension is over. It takes the time. */
export const IS_OVER =
  "status = 'suspended' AND suspension_until <= ? AND (suspension_used_at = last_used_at OR suspension_stamp = stamp)";

/** What the row of a suspended account says at this time. */
export function suspensionIn(row: SuspensionColumns, now: number): Partial<StoredAccount> {
  const { suspension_reason: reason = null, suspension_until: end = null, suspension_used_at: usedAt = null } = row;
  const isStale =
    usedAt === null || (Number(usedAt) !== Number(row.last_used_at) && row.suspension_stamp !== row.stamp);
  if (isStale) return { suspension: { reason: null, until: null } };
  const until = end === null ? null : new Date(Number(end));
  return until && until.getTime() <= now
    ? { status: 'active', awaitsReinstating: true }
    : { suspension: { reason, until } };
}
