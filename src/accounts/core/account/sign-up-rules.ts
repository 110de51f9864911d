import type { AccountSettings } from '../settings.js';
import type { Account, AccountStatus, StoredAccount } from './account.js';

/** A sign-up keeps its name for as long as its newest link is good, but never beyond `MAX_SIGN_UP_AGE`. */
export const SIGN_UP_LIFETIME = 86_400_000;
export const MAX_SIGN_UP_AGE = 7 * 86_400_000;

export const hasLapsed = ({ createdAt, lastUsedAt }: Account, now: number): boolean =>
  Math.min(+lastUsedAt + SIGN_UP_LIFETIME, +createdAt + MAX_SIGN_UP_AGE) <= now;

/** A sign-up from before registration was closed waits for an admin too. */
export const statusOnceProven = ({ registration }: AccountSettings): AccountStatus =>
  registration === 'open' ? 'active' : 'pending';

/** Whether the account waits for an admin, or will once its email address is proven. */
export const awaitsApproval = ({ status }: Account, settings: AccountSettings): boolean =>
  (status === 'unverified' ? statusOnceProven(settings) : status) === 'pending';

/** Strangers may have signed up with the email address too, and must not crowd out its owner. */
export function signUpsToMail(all: StoredAccount[], ownId: string | undefined): StoredAccount[] {
  const own = all.filter(({ id }) => id === ownId);
  return own.length > 0 ? own : all.slice(0, 3);
}
