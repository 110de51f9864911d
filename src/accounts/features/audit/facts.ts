import type { Occurrence } from '../../core/account/account-events.js';
import type { Account } from '../../core/account/account.js';
import { inviteeKey, type Draft } from './entry.js';

/** Only the facts named here are stored, so a new field of an event cannot put personal details beyond erasure. */
const IMPERSONAL = [
  'method',
  'secondFactor',
  'provider',
  'reason',
  'keyId',
  'clientId',
  'clientName',
  'scopes',
  'limit',
  'impersonatorId',
  'expiresAt',
  'requireSecondFactor',
  'requireSso',
];

/** What an organization has named, which can say who it is. */
const NAMES = ['keyName', 'domain', 'group', 'issuer'];

const WITH_ROLES = new Set(['created', 'registered', 'rolesChanged']);

interface Facts extends Record<string, unknown> {
  account?: Account;
  organization?: { id: string; name: string; slug: string };
  /** The organization before it was renamed. */
  before?: { name: string; slug: string };
  invitation?: { email: string; roles: string[] };
}

export function detailsOf({ type, facts = {} }: Occurrence): Pick<Draft, 'details' | 'personal' | 'invitee'> {
  const { account, organization, invitation, oldEmail, oldUsername, before, ...rest } = facts as Facts;
  const suspension = type === 'suspended' ? account?.suspension : undefined;
  return {
    invitee: invitation && inviteeKey(invitation.email),
    details: {
      ...Object.fromEntries(IMPERSONAL.map((name) => [name, rest[name]])),
      roles: WITH_ROLES.has(type) ? account?.roles : (invitation?.roles ?? (organization && rest.roles)),
      organizationId: organization?.id,
      until: suspension?.until?.toISOString(),
    },
    personal: {
      // People name an organization after themselves.
      ...(organization && { organization: organization.name, slug: organization.slug }),
      ...(organization && before && { oldOrganization: before.name, oldSlug: before.slug }),
      ...Object.fromEntries(
        NAMES.flatMap((name) => (organization && rest[name] !== undefined ? [[name, rest[name]]] : [])),
      ),
      ...(invitation && { email: invitation.email }),
      ...(suspension?.reason && { reason: suspension.reason }),
      ...(oldEmail !== undefined && { oldEmail, email: account?.email }),
      ...(oldUsername !== undefined && { oldUsername, username: account?.username }),
    },
  };
}
