import { Inject, Injectable } from '@nestjs/common';
import { noteOf } from '../../core/login/notes.js';
import { factorsShownIn, loginOf } from '../../core/login/proof.js';
import { SessionRequest } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Texts } from '../../core/texts/texts.js';
import { AccountUrls } from '../../core/web/account-urls.js';
import type { Membership, OrganizationDetails } from './organization.js';

/** What is known of how a request's credential was made. What is unknown counts as not shown. */
interface LoginEvidence {
  readonly secondFactor: boolean;
  /** The organization whose identity provider has proven it. */
  readonly organizationId?: string;
  /** The member has logged in themselves: it is no key, no remembered login and no impersonation. */
  readonly isOwnLogin?: boolean;
}

export function evidenceOf(request: SessionRequest): LoginEvidence {
  const { principal, token } = request;
  const { actorId, secondFactor, organizationId, method } = principal?.proof ?? {};
  // Every impersonation waives the member's factor, so only what the admin has shown counts.
  if (actorId !== undefined) return { secondFactor: noteOf(request.meta, 'actorFactor') !== undefined };
  const byToken = principal?.via !== 'app' && token?.madeWithSecondFactor === true;
  // A login by another organization's provider may continue a remembered one.
  const isOwnLogin =
    principal?.via === 'session' && method !== undefined && !factorsShownIn(loginOf(request.meta)).includes('remember');
  return { secondFactor: byToken || secondFactor !== undefined, organizationId, isOwnLogin };
}

export const skipsSso = ({ id, policy }: OrganizationDetails, evidence: LoginEvidence): boolean =>
  policy.requireSso && evidence.organizationId !== id;

/** What the policy asks for that was not shown. An owner needs a way in for the day that the provider breaks. */
export function unmetRequirement(
  { organization, roles }: Membership,
  evidence: LoginEvidence,
): 'sso' | 'secondFactor' | undefined {
  if (skipsSso(organization, evidence) && !(evidence.isOwnLogin && roles.includes('owner'))) return 'sso';
  return organization.policy.requireSecondFactor && !evidence.secondFactor ? 'secondFactor' : undefined;
}

/** Refuses the requests that fall short of an organization's policy. */
@Injectable()
export class PolicyCheck {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly urls: AccountUrls,
    private readonly texts: Texts,
  ) {}

  /** A browser is sent to where it can get what it lacks, and back: to `returnTo`, or else to where it was. */
  require(
    membership: Membership,
    request: SessionRequest,
    mayRedirect = true,
    evidence?: LoginEvidence,
    returnTo?: string,
  ): void {
    const { requireSso, requireSecondFactor } = membership.organization.policy;
    const reason = (requireSso || requireSecondFactor) && unmetRequirement(membership, evidence ?? evidenceOf(request));
    if (!reason) return;
    const { routes, twoFactor, sso } = this.settings;
    const [isOffered, route, notice] =
      reason === 'sso' ? [sso, 'sso', 'ssoForOrganization'] : [twoFactor, 'security', 'factorForOrganization'];
    const canMend =
      mayRedirect && routes && isOffered && request.principal?.via === 'session' && request.actorId === undefined;
    const url = canMend && this.urls.path(route, { notice, returnTo: returnTo ?? request.pathToComeBackTo });
    const isKey = request.token && !request.token.grant;
    throw this.texts.refuse('ORGANIZATION_POLICY', {
      text: reason === 'sso' ? 'organization.needsSso' : isKey ? 'organization.keyLacksFactor' : undefined,
      status: url ? request.redirectBrowser(url) : undefined,
      details: { reason },
    });
  }
}
