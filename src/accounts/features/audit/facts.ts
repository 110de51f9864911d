import type { Occurrence } from '../../core/account/account-events.js';
import type { Account } from '../../core/account/account.js';
import type { Draft } from './entry.js';

/** Only the facts named here are stored, so a new field of an event cannot put personal details beyond erasure. */
const IMPERSONAL = ['method', 'secondFactor', 'provider', 'reason', 'keyId', 'limit', 'impersonatorId'];

const WITH_ROLES = new Set(['created', 'registered', 'rolesChanged']);

interface Facts extends Record<string, unknown> {
  account?: Account;
  invitation?: { roles: string[] };
}

/** An invitation's email address is left out, as it belongs to no account whose closing would remove it. */
export function detailsOf({ type, facts = {} }: Occurrence): Pick<Draft, 'details' | 'personal'> {
  const { account, invitation, oldEmail, oldUsername, ...rest } = facts as Facts;
  const suspension = type === 'suspended' ? account?.suspension : undefined;
  return {
    details: {
      ...Object.fromEntries(IMPERSONAL.map((name) => [name, rest[name]])),
      roles: WITH_ROLES.has(type) ? account?.roles : invitation?.roles,
      until: suspension?.until?.toISOString(),
    },
    personal: {
      ...(suspension?.reason && { reason: suspension.reason }),
      ...(oldEmail !== undefined && { oldEmail, email: account?.email }),
      ...(oldUsername !== undefined && { oldUsername, username: account?.username }),
    },
  };
}
