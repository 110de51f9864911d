import { Inject, Injectable } from '@nestjs/common';
import type { Occurrence } from '../../core/account/account-events.js';
import { Transaction } from '../../core/database/transaction.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import { Confirmation } from '../../core/login/confirmation.js';
import { noteOf } from '../../core/login/notes.js';
import { type SessionKind, SessionRequest, proofOf } from '../../core/session-port.js';
import { type AccountSettings, SETTINGS } from '../../core/settings.js';
import type { PageData } from '../../core/web/page.js';
import { MembershipReads } from '../organizations/membership-reads.js';
import type { OrganizationSummary } from '../organizations/organization.js';

/** All that the app's own routes may change of an account, outside its organization, for a confined session. */
const ALLOWED_CHANGES = new Set(['profileChanged', 'suspended', 'login', 'confirmed']);

/** Inside its organization too, it gets no credential, as that would outlast the provider's word. */
const CREDENTIAL_EVENTS = new Set([
  'organizationKeyCreated',
  'scimTokenCreated',
  'oauthClientCreated',
  'oauthClientSecretReplaced',
]);

/** What holds for the sessions that an organization's provider has proven. It also holds while the option is off. */
@Injectable()
export class SsoSessions implements FeatureHooks {
  readonly sessionKind: SessionKind<SessionRequest> = {
    name: 'sso',
    order: 30,
    admit: (request) => (noteOf(request.meta, 'ssoStamp') === undefined ? undefined : this.check(request)),
  };

  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly reads: MembershipReads,
    private readonly confirmation: Confirmation,
  ) {}

  /** Our routes refuse before they begin. This undoes what the app's own calls would issue or change, such as a key. */
  recordIn(tx: Transaction | undefined, { type, accountId, facts }: Occurrence): void {
    const request = SessionRequest.current();
    if (!tx || request?.confinedTo === undefined || request.routeTag) return;
    const { organization } = Object(facts) as { organization?: OrganizationSummary };
    const isOwnChange = accountId === request.ownerId && !ALLOWED_CHANGES.has(type);
    if (CREDENTIAL_EVENTS.has(type) || (isOwnChange && organization?.id !== request.confinedTo))
      this.confirmation.requireUnconfined(request);
  }

  pageData(): Promise<PageData> {
    return Promise.resolve({ isConfined: SessionRequest.current()?.confinedTo !== undefined });
  }

  /** It lasts as long as the membership, the connection and the domains do. A route of that organization reuses the read. */
  private async check(request: SessionRequest): Promise<void> {
    const { meta } = request;
    // It goes by the session's user, as the app's middleware may have given the request another.
    const membership =
      this.settings.sso && (await this.reads.findOnce(request, proofOf(meta).organizationId, meta?.userId));
    if (!membership || membership.loginStamp !== noteOf(meta, 'ssoStamp')) await request.signOut();
  }
}
