import { Inject, Injectable } from '@nestjs/common';
import { Admission } from '../../../core/login/admission.js';
import { Confirmation } from '../../../core/login/confirmation.js';
import { noteOf } from '../../../core/login/notes.js';
import { Clock, parseUrl } from '../../../core/session-port.js';
import { type AccountSettings, SETTINGS } from '../../../core/settings.js';
import { Texts } from '../../../core/texts/texts.js';
import type { Call } from '../../../core/web/route.js';
import { visibleTo } from '../../organizations/access.js';
import { MembershipRows } from '../../organizations/membership-rows.js';
import { type Membership, type OrganizationSummary, summarize } from '../../organizations/organization.js';
import { PolicyCheck, evidenceOf } from '../../organizations/policy.js';
import { isOnDevice } from '../clients/client-input.js';
import { ConnectedApps } from '../grants/connected-apps.js';
import { DEVICE_CODE_LIFETIME } from '../grants/device-codes.js';
import { type OwnedGrant, proofOfConsent } from '../grants/grant.js';
import { newGrantId } from '../grants/tokens.js';
import { oauthOf } from '../options.js';
import type { AccessRequest } from '../protocol/exchange.js';
import { type ScopeWords, describeScopes } from '../scope-words.js';

/** In the field `organization`. No slug looks like it. */
export const NO_ORGANIZATION = '-';

/** What a member is asked to allow. */
export interface Consent {
  client: { name: string; verified: boolean; /** The host of the document that names it. */ host: string | null };
  /** The host that the browser is sent to, or `null` for a program on the member's own device. */
  destination: string | null;
  scopes: ScopeWords[];
  organizations: OrganizationSummary[];
  /** The id of the one that is chosen unless the member picks another. With `null` and several, they have to pick. */
  organization: string | null;
  /** The client has access from an earlier consent, which a denial does not end. */
  hasAccess: boolean;
  expiresAt: Date;
}

type ConsentRequest = AccessRequest & { readonly redirectUri?: string; readonly organization?: string };

/** What both flows share: what the page shows, and the grant that a yes makes. */
@Injectable()
export class Consents {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly memberships: MembershipRows,
    private readonly apps: ConnectedApps,
    private readonly policy: PolicyCheck,
    private readonly admission: Admission,
    private readonly confirmation: Confirmation,
    private readonly clock: Clock,
    private readonly texts: Texts,
  ) {}

  async describe(call: Call, asked: ConsentRequest): Promise<Consent> {
    const { client, scopes, redirectUri } = asked;
    const settings = oauthOf(this.settings);
    const all = await this.choicesFor(call, asked);
    const chosen =
      this.findChoice(all, call.values.organization ?? asked.organization) ?? this.defaultChoice(call, all);
    const apps = await this.apps.list(call.account(), call.request.confinedTo);
    return {
      client: { name: client.name, verified: client.verified, host: parseUrl(client.clientId)?.host ?? null },
      destination: redirectUri === undefined || isOnDevice(redirectUri) ? null : new URL(redirectUri).host,
      scopes: describeScopes(settings, this.texts, scopes),
      organizations: all.map(({ organization }) => summarize(organization)),
      organization: chosen?.organization.id ?? null,
      hasAccess: apps.some(({ clientId }) => clientId === client.clientId),
      expiresAt: new Date(this.clock.now() + settings.grantLifetime),
    };
  }

  /**
   * It is not stored yet. Until its client redeems it, it lasts only as long as a device may wait. `pageWith` gives the
   * consent page with an organization chosen, for a member who has to meet its policy first.
   */
  async grantFor(
    call: Call,
    asked: ConsentRequest,
    pageWith: (organization: string) => string,
    chosen = asked.organization,
  ): Promise<OwnedGrant> {
    const { request } = call;
    const account = call.account();
    const session = request.meta;
    const now = Math.floor(this.clock.now());
    if (!session) throw this.texts.refuse('LOGIN_REQUIRED');
    this.admission.refuseActor(request);
    // The form's list was left at its prompt.
    if (request.req.method === 'POST' && call.values.organization === '' && this.isForOrganizations(asked))
      throw this.texts.refuse('INVALID_INPUT', { text: 'oauthConsent.mustChoose', field: 'organization' });
    const all = chosen === NO_ORGANIZATION ? [] : await this.choicesFor(call, asked);
    const membership = chosen === undefined ? this.defaultChoice(call, all) : this.findChoice(all, chosen);
    if (!membership && chosen !== undefined && chosen !== NO_ORGANIZATION && this.isForOrganizations(asked))
      throw this.texts.refuse('ORGANIZATION_NOT_FOUND');
    // An owner's own way in is not for a client, so they are told now that its tokens would be refused.
    const shown = { ...evidenceOf(request), isOwnLogin: false };
    if (membership) this.policy.require(membership, request, true, shown, pageWith(membership.organization.id));
    this.confirmation.requireDevice(request);
    const grant = {
      id: newGrantId(),
      accountId: account.id,
      stamp: account.stamp,
      proof: proofOfConsent(session),
      clientId: asked.client.id,
      scopes: asked.scopes,
      resource: asked.resource,
      organizationId: membership?.organization.id,
      createdAt: now,
      usedAt: 0,
      expiresAt: now + DEVICE_CODE_LIFETIME,
    };
    return { grant, account, publicClientId: asked.client.clientId };
  }

  /** A client that only asks who the member is needs none. */
  private isForOrganizations({ scopes }: ConsentRequest): boolean {
    return this.settings.organizations !== undefined && scopes.some((it) => oauthOf(this.settings).scopes.has(it));
  }

  private async choicesFor({ request, account }: Call, asked: ConsentRequest): Promise<Membership[]> {
    return this.isForOrganizations(asked) ? visibleTo(request, await this.memberships.allOf(account().id)) : [];
  }

  private findChoice(all: Membership[], name: string | undefined): Membership | undefined {
    return all.find(({ organization: { id, slug } }) => id === name || slug === name);
  }

  private defaultChoice({ request }: Call, all: Membership[]): Membership | undefined {
    return all.length === 1 ? all[0] : this.findChoice(all, noteOf(request.meta, 'organization'));
  }
}
