import { Inject, Injectable } from '@nestjs/common';
import { LatchkeyError } from '../../../errors.js';
import { noteOf } from '../../core/login/notes.js';
import {
  header,
  PerRequest,
  queryField,
  SessionRequest,
  Sessions,
  type OrganizationDemand,
  andThen,
} from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Texts } from '../../core/texts/texts.js';
import { AccountUrls } from '../../core/web/account-urls.js';
import { MembershipReads } from './membership-reads.js';
import { idOrSlugIn } from './names.js';
import type { Membership, OrganizationSummary } from './organization.js';
import { PolicyCheck, evidenceOf, unmetRequirement } from './policy.js';
import { coversAll, hasRole, OrganizationRoles } from './roles.js';
import { SsoBypasses } from './sso-bypasses.js';

/** An organization that a request has been let into. */
export interface Entry {
  readonly organization: OrganizationSummary;
  readonly roles: readonly string[];
  /** An organization's own key has none, as no policy applies to it. */
  readonly membership?: Membership;
}

interface Checks {
  readonly userId: string | undefined;
  /** The ids of all that have let it in, also by a check in code. */
  readonly entered: Set<string>;
  entry?: Entry;
}

interface Demand extends OrganizationDemand {
  /** For the way out of an organization whose policy a member cannot meet. */
  readonly ignoresPolicy?: boolean;
  /** A socket closes once it has lost `permissions`, as it may only listen and have no message to refuse. */
  readonly isLasting?: boolean;
}

const requests = new PerRequest<Checks>();

function checksOf(request: SessionRequest): Checks {
  const userId = request.principal?.userId;
  let checks = requests.get(request);
  if (!checks || checks.userId !== userId) requests.set(request, (checks = { userId, entered: new Set() }));
  return checks;
}

/** The organization that this request has been let into, if any. */
export const entryOf = (request: SessionRequest): Entry | undefined => checksOf(request).entry;

/** Those that the request may know of. Neither a provider nor an OAuth client is shown the member's other organizations. */
export const visibleTo = <T extends { organization: OrganizationSummary }>(
  { onlyOrganization: only }: SessionRequest,
  all: T[],
): T[] => (only === undefined ? all : all.filter(({ organization }) => organization.id === only));

/** Names a socket's tie. Without an account it is the start of all those of the organization. */
export const tieName = (organizationId: string, accountId = ''): string => `${organizationId} ${accountId}`;

/** The one check of whether a request may enter an organization. Nothing of it outlasts the request. */
@Injectable()
export class OrganizationAccess {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    sessions: Sessions,
    private readonly reads: MembershipReads,
    private readonly roles: OrganizationRoles,
    private readonly policy: PolicyCheck,
    private readonly bypasses: SsoBypasses,
    private readonly urls: AccountUrls,
    private readonly texts: Texts,
  ) {
    if (settings.organizations)
      sessions.listen({ admitToOrganization: (request, demand) => this.admit(request, demand) });
  }

  /**
   * Makes it the request's organization. There is only one: a GraphQL field that names none must not be checked against
   * another than its parent's.
   */
  async admit(request: SessionRequest, demand: Demand): Promise<Entry> {
    const entry = await this.enter(request, demand);
    await this.enforce(request, entry, demand);
    const checks = checksOf(request);
    if (checks.entry && checks.entry.organization.id !== entry.organization.id)
      throw this.texts.refuse('ORGANIZATION_REQUIRED', { text: 'organization.onlyOne' });
    checks.entry = entry;
    checks.entered.add(entry.organization.id);
    request.noteOrganization(entry.organization.id);
    return entry;
  }

  /** For a check in code, which leaves the request's organization as it is. */
  async check(request: SessionRequest, demand: Demand): Promise<Entry> {
    // As under `@OrgMember()`, being a member is not enough for a limited key.
    if (request.principal?.permissions && !demand.permissions)
      throw this.texts.refuse('PERMISSION_REQUIRED', { text: 'organization.keyLacksPermission' });
    const named = demand.named ?? entryOf(request)?.organization.id;
    const inCode = { ...demand, named, readsAgain: true, isLasting: true };
    const entry = await this.enter(request, inCode);
    await this.enforce(request, entry, inCode);
    checksOf(request).entered.add(entry.organization.id);
    return entry;
  }

  /** Call it once the request is known to have a user or an organization's key. */
  private async enter(request: SessionRequest, demand: Demand): Promise<Entry> {
    if (request.principal?.via === 'organizationKey') return this.enterByKey(request, demand);
    return this.enterAsMember(
      request,
      this.nameInDemand(request, demand) ?? (await this.nameInRequest(request)),
      demand,
    );
  }

  private async enforce(request: SessionRequest, entry: Entry, demand: Demand): Promise<void> {
    const { roles, permissions } = demand;
    if (entry.membership && !demand.ignoresPolicy)
      this.policy.require(entry.membership, request, demand.mayRedirect === true);
    if (roles && !roles.some((role) => hasRole(entry.roles, role)))
      throw this.texts.refuse('ROLE_REQUIRED', { text: 'organization.roleRequired' });
    if (permissions && !this.permits(request, entry, permissions))
      throw this.texts.refuse('PERMISSION_REQUIRED', {
        text: request.token && !request.token.grant ? 'organization.keyLacksPermission' : 'organization.roleRequired',
      });
    if (request.isMessage || request.isStream)
      this.tieSocket(request, entry, (demand.isLasting ?? request.isStream) ? demand : {});
    const isLetIn =
      entry.membership && !(demand.ignoresPolicy && unmetRequirement(entry.membership, evidenceOf(request)));
    if (isLetIn) await this.bypasses.note(request, entry.membership);
  }

  private tieSocket(
    request: SessionRequest,
    { membership, organization: { id } }: Entry,
    { roles, permissions = [] }: Demand,
  ): void {
    const { userId, via } = request.principal ?? {};
    request.tieSocket(`${tieName(id, userId)} ${JSON.stringify([roles, permissions])}`, async (now) => {
      // An organization's key has its socket for as long as it has its own row.
      if (!membership) return true;
      const found = await this.reads.find(id, userId);
      // A user whom the app's guard has set is not there again, and has no proof that could change.
      const shown = evidenceOf(via === 'app' ? request : now);
      if (!found || unmetRequirement(found, shown)) return false;
      return (roles?.some((role) => hasRole(found.roles, role)) ?? true) && this.roles.permit(found.roles, permissions);
    });
  }

  /** A member's limited key passes only where both it and the membership hold a permission. */
  permits(request: SessionRequest, { membership }: Entry, needed: readonly string[]): boolean {
    const limits = request.principal?.permissions;
    if (!membership) return coversAll(limits ?? [], needed);
    return this.roles.permit(membership.roles, needed) && (!limits || coversAll(limits, needed));
  }

  private async enterByKey(request: SessionRequest, { named, permissions }: Demand): Promise<Entry> {
    const organization = request.token?.organization;
    if (!organization || !permissions)
      throw this.texts.refuse('PERMISSION_REQUIRED', { text: 'organization.keyLacksPermission' });
    const name = idOrSlugIn(named ?? (await this.nameInRequest(request)) ?? organization.id);
    if (name !== organization.id && name !== organization.slug) throw this.texts.refuse('ORGANIZATION_NOT_FOUND');
    return { organization, roles: [] };
  }

  private nameInDemand(request: SessionRequest, { named, isNested }: Demand): unknown {
    if (named !== undefined || !isNested) return named;
    const [parents, other] = checksOf(request).entered;
    if (other) throw this.texts.refuse('ORGANIZATION_REQUIRED', { text: 'organization.onlyOne' });
    return parents;
  }

  private async enterAsMember(request: SessionRequest, named: unknown, demand: Demand): Promise<Entry> {
    if (demand.readsAgain) this.reads.forgetReadsOf(request);
    const name = named ?? request.token?.grant?.organizationId ?? this.activeFor(request);
    const membership = await this.reads.findOnce(request, name, request.principal?.userId);
    const { onlyOrganization = membership?.organization.id } = request;
    if (!membership || membership.organization.id !== onlyOrganization)
      throw this.refusal(request, name, named === undefined && demand.mayRedirect === true);
    return { organization: membership.organization, roles: membership.roles, membership };
  }

  private nameInRequest(request: SessionRequest): unknown {
    const { from } = this.settings.organizations ?? {};
    const { req, isMessage } = request;
    // A check in code has not been given the route's parameter.
    const { params } = request.appRequest as { params?: Record<string, unknown> };
    if (!isMessage && params?.organization !== undefined) return params.organization;
    return andThen(from?.(request.appRequest), (byApp) => {
      request.varyBy('X-Organization');
      // A browser cannot set a header on a socket.
      const given = [byApp, header(req, 'x-organization'), isMessage ? queryField(req, 'organization') : undefined];
      return given.find((it) => it !== undefined && it !== null && it !== '');
    });
  }

  /** Another tab may have switched it, so it never decides where a write goes. */
  private activeFor(request: SessionRequest): string | undefined {
    const isRead = !request.isMessage && ['GET', 'HEAD'].includes(request.req.method ?? '');
    return isRead && request.principal?.via === 'session' ? noteOf(request.meta, 'organization') : undefined;
  }

  /** A browser that has named none is sent to choose. */
  private refusal(request: SessionRequest, name: unknown, mayChoose: boolean): LatchkeyError {
    if (request.onlyOrganization === '')
      return this.texts.refuse('ORGANIZATION_REQUIRED', { text: 'organization.noneInGrant' });
    const canChoose =
      mayChoose && this.settings.routes && request.req.method === 'GET' && request.principal?.via === 'session';
    const url = canChoose && this.urls.path('organizations', { returnTo: request.pathToComeBackTo });
    const status = url ? request.redirectBrowser(url) : undefined;
    return this.texts.refuse(name === undefined ? 'ORGANIZATION_REQUIRED' : 'ORGANIZATION_NOT_FOUND', { status });
  }
}
