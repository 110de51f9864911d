import type { StoredAccount } from '../../../core/account/account.js';
import type { BigIntColumn } from '../../../core/database/statements.js';
import { type Claim, type Login, claimOf, loginOf } from '../../../core/login/proof.js';
import type { SessionMeta } from '../../../core/session-port.js';

/** What the session that has consented had shown. Admission and policy go by it for as long as the grant lasts. */
type GrantProof = Pick<
  Login,
  'method' | 'provider' | 'secondFactor' | 'factorId' | 'restoredFrom' | 'organizationId' | 'isConfined'
> & {
  readonly hasSecondFactor: boolean;
  /** That of the membership, if an organization's provider has proven the session. */
  readonly ssoStamp?: string;
  readonly provenAt: number;
};

/** One consent of one user to one client. */
export interface Grant {
  /** Its refresh tokens name it, and whoever knows it can end it. So it is shown nowhere else. */
  readonly id: string;
  readonly accountId: string;
  readonly organizationId?: string;
  /** The id of the client's row. */
  readonly clientId: string;
  /** The account's, at the time. A new password or a suspension replaces that. */
  readonly stamp: string;
  readonly scopes: readonly string[];
  /** The path under which its tokens work. */
  readonly resource: string;
  readonly proof: GrantProof;
  readonly createdAt: number;
  /** It is 0 until the first use. */
  readonly usedAt: number;
  readonly expiresAt: number;
}

export interface OwnedGrant {
  readonly grant: Grant;
  readonly account: StoredAccount;
  /** As the client itself sends it. */
  readonly publicClientId: string;
}

/** They are named apart from the columns of the accounts, beside which they are read. */
export const GRANT_COLUMNS =
  'g.id AS g_id, g.account_id AS g_account, g.organization_id AS g_organization, g.client_id AS g_client, ' +
  'g.stamp AS g_stamp, g.scope AS g_scope, g.resource AS g_resource, g.proof AS g_proof, ' +
  'g.created_at AS g_created, g.used_at AS g_used, g.expires_at AS g_expires';

export type GrantRow = Record<`g_${'id' | 'account' | 'client' | 'stamp' | 'scope' | 'resource' | 'proof'}`, string> &
  Record<`g_${'created' | 'used' | 'expires'}`, BigIntColumn> & { g_organization: string | null };

export const scopesIn = (scope: string | undefined): string[] => (scope ? scope.split(' ') : []);

export const toGrant = (row: GrantRow): Grant => ({
  id: row.g_id,
  accountId: row.g_account,
  organizationId: row.g_organization ?? undefined,
  clientId: row.g_client,
  stamp: row.g_stamp,
  scopes: scopesIn(row.g_scope),
  resource: row.g_resource,
  proof: JSON.parse(row.g_proof) as GrantProof,
  createdAt: Number(row.g_created),
  usedAt: Number(row.g_used),
  expiresAt: Number(row.g_expires),
});

export function proofOfConsent(session: SessionMeta): GrantProof {
  const { method, provider, secondFactor, factorId, restoredFrom, organizationId, isConfined, ...login } =
    loginOf(session);
  return {
    method,
    provider,
    secondFactor,
    factorId,
    restoredFrom,
    organizationId,
    isConfined,
    hasSecondFactor: claimOf(session).hasSecondFactor,
    ssoStamp: login.notes?.ssoStamp,
    provenAt: login.confirmedAt ?? login.since ?? session.createdAt,
  };
}

export const claimOfGrant = ({ stamp, proof }: Grant): Claim => ({ stamp, hasSecondFactor: proof.hasSecondFactor });

export const confinementOfGrant = ({ proof }: Grant): string | undefined =>
  proof.isConfined ? proof.organizationId : undefined;

export const handleOfGrant = (id: string): string => `grant ${id}`;
