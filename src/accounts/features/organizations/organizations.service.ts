import { Inject, Injectable, type Type } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import { invalidOption } from '../../../options/checks.js';
import { AccountTable } from '../../core/account/account-table.js';
import type { StoredAccount } from '../../core/account/account.js';
import { Background } from '../../core/background.js';
import { transactionOf } from '../../core/database/app-transactions.js';
import { Features } from '../../core/feature-registry.js';
import { optional, readFields, refuseUnknownFields, type Fields, type Shape } from '../../core/input/fields.js';
import { toOptions } from '../../core/input/method-options.js';
import { accountId, isAccountId } from '../../core/input/names.js';
import { CurrentAccount } from '../../core/login/current-account.js';
import { linkToken } from '../../core/mail/links.js';
import { checkPermissionNames, SessionRequest } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Texts } from '../../core/texts/texts.js';
import { entryOf, OrganizationAccess, visibleTo } from './access.js';
import { InvitationAnswers, invitedInput, type NextStep } from './invitation-answers.js';
import { OrganizationInvitationRows, type OrganizationInvitationPage } from './invitation-rows.js';
import { Inviting } from './inviting.js';
import { Members, membersInput } from './members.js';
import { MembershipRows, type MemberPage } from './membership-rows.js';
import { OrganizationRemoval } from './organization-removal.js';
import { OrganizationRows, searchInput, type OrganizationPage } from './organization-rows.js';
import {
  withRoles,
  type Member,
  type Organization,
  type OrganizationDetails,
  type OrganizationInvitation,
  type OrganizationSummary,
  type Policy,
} from './organization.js';
import { createInput, Organizations, policyInput, renameInput } from './organizations.js';
import { afterId } from './paging.js';
import { OrganizationRoles } from './roles.js';
import { Switching } from './switching.js';

/**
 * Organizations in code. Apart from those about the current request, these methods check no role: that is the caller's part.
 *
 * @example
 * const { id } = await organizations.create({ name: 'Acme', ownerId: account.id });
 */
@Injectable()
export class OrganizationsService {
  /** @internal */
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly features: Features,
    private readonly current: CurrentAccount,
    private readonly accounts: AccountTable,
    private readonly background: Background,
    private readonly texts: Texts,
  ) {}

  // Organizations

  /** Without a `slug`, one is made from the name. `manager` joins your transaction, or that of `hooks.onCreate`. */
  async create(
    fields: { name: string; slug?: string; ownerId: string },
    options: { manager?: EntityManager } = {},
  ): Promise<OrganizationDetails> {
    const outer = transactionOf(toOptions('create', 'manager', options).manager);
    return this.step(fields, { ...createInput, ownerId: accountId }, ({ ownerId, ...input }) =>
      this.use(Organizations).create(ownerId, input, { outer }),
    );
  }

  async find(idOrSlug: string): Promise<OrganizationDetails | undefined> {
    return this.use(OrganizationRows).find(idOrSlug);
  }

  /** All of the site's, by name and 50 at a time. `search` is the start of a name, or a whole slug or id. */
  async search(query: { search?: string; after?: string } = {}): Promise<OrganizationPage> {
    return this.use(OrganizationRows).search(await readFields(this.texts, query, searchInput));
  }

  /** The account's, by name, each with its roles there. */
  async listFor(accountId: string): Promise<Organization[]> {
    const rows = this.use(MembershipRows);
    const all = isAccountId(accountId) ? await rows.allOf(accountId) : [];
    return this.visible(accountId, all).map(({ organization, roles }) => withRoles(organization, roles));
  }

  rename(id: string, fields: { name?: string; slug?: string }): Promise<OrganizationDetails> {
    return this.step(fields, renameInput, (input) => this.use(Organizations).rename(id, input));
  }

  async setPolicy(id: string, policy: Partial<Policy>): Promise<Policy> {
    refuseUnknownFields(policy, policyInput, this.texts);
    return this.step(policy, policyInput, (input) => this.use(Organizations).setPolicy(id, input));
  }

  delete(id: string): Promise<void> {
    return this.background.step(() => this.use(OrganizationRemoval).remove(id));
  }

  // Members

  /** In the order of joining, 50 at a time. `search` is a whole username or email address. */
  async members(id: string, query: { search?: string; after?: string } = {}): Promise<MemberPage> {
    const organization = await this.use(OrganizationRows).require(id);
    return this.use(Members).list(organization.id, await readFields(this.texts, query, membersInput));
  }

  /** Gives nothing if the account is no member. */
  async member(id: string, accountId: string): Promise<Member | undefined> {
    const organization = await this.use(OrganizationRows).require(id);
    if (this.visible(accountId, [{ organization }]).length === 0) return undefined;
    return this.use(MembershipRows).find(organization.id, await this.accounts.byId(accountId));
  }

  async countMembers(id: string): Promise<number> {
    return this.use(MembershipRows).countMembers((await this.use(OrganizationRows).require(id)).id);
  }

  /** Sends no mail. */
  async addMember(id: string, accountId: string, roles: readonly string[] = ['member']): Promise<Member> {
    return this.step({ roles }, this.rolesInput, (input) => this.use(Members).add(id, accountId, input.roles));
  }

  async setRoles(id: string, accountId: string, roles: readonly string[]): Promise<Member> {
    return this.step({ roles }, this.rolesInput, (input) => this.use(Members).setRoles(id, accountId, input.roles));
  }

  removeMember(id: string, accountId: string): Promise<void> {
    return this.background.step(() => this.use(Members).remove(id, accountId));
  }

  // Invitations

  /** Mails a link that is good for 7 days. With `invitedBy`, a member, it is throttled, and void once they are removed. */
  async invite(
    id: string,
    fields: { email: string; roles?: readonly string[]; invitedBy?: string },
  ): Promise<OrganizationInvitation> {
    const inviting = this.use(Inviting);
    const input = { ...inviting.input, invitedBy: optional(accountId) };
    refuseUnknownFields(fields, input, this.texts);
    return this.step(fields, input, ({ invitedBy, ...terms }) => inviting.invite(id, terms, invitedBy));
  }

  /** Those that are still open, 50 at a time. */
  async invitations(id: string, query: { after?: string } = {}): Promise<OrganizationInvitationPage> {
    const { after } = await readFields(this.texts, query, { after: afterId });
    return this.use(OrganizationInvitationRows).page(await this.use(OrganizationRows).require(id), after);
  }

  /** Mails a new link. The earlier ones stay good. */
  resendInvitation(id: string, invitationId: string): Promise<OrganizationInvitation> {
    return this.background.step(() => this.use(Inviting).resend(id, invitationId));
  }

  withdrawInvitation(id: string, invitationId: string): Promise<void> {
    return this.background.step(() => this.use(Inviting).withdraw(id, invitationId));
  }

  /** Those to the account's email address, if it has proven that. */
  async invitationsFor(accountId: string): Promise<OrganizationInvitation[]> {
    const all = await this.use(OrganizationInvitationRows).openTo(await this.accounts.require(accountId));
    return this.visible(accountId, all);
  }

  // The current request

  /** Says whom a link invites to what, and what the current visitor has to do. It spends nothing. */
  async inspectInvitation(token: string): Promise<{ invitation: OrganizationInvitation; next: NextStep }> {
    return this.use(InvitationAnswers).inspect(linkToken(token), await this.visitor());
  }

  /** Lets the signed-in account join. For a guest it takes the sign-up fields too, makes the account and signs it in. */
  // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- It lets a literal have further fields.
  acceptInvitation<Given extends { token?: string; id?: string; username?: string; password?: string }>(
    fields: Given,
  ): Promise<Organization> {
    return this.step(fields, invitedInput, async (invited) =>
      this.use(InvitationAnswers).acceptOrSignUp(invited, await this.visitor(), fields),
    );
  }

  declineInvitation(fields: { token?: string; id?: string }): Promise<void> {
    return this.step(fields, invitedInput, async (invited) =>
      this.use(InvitationAnswers).decline(invited, await this.current.require()),
    );
  }

  /**
   * Checks the current request as the decorators do, for where they cannot go, such as `handleConnection()`. A socket
   * that has passed closes when its member is removed or loses `permissions`. It sees no GraphQL argument and no
   * field of a message, so pass those. Default: the organization that a decorator has checked, or that the request names.
   */
  async enter(idOrSlug?: string, { permissions }: { permissions?: readonly string[] } = {}): Promise<Organization> {
    const access = this.use(OrganizationAccess);
    const request = SessionRequest.require();
    if (permissions) checkPermissionNames(permissions, 'enter');
    if (!(await request.session.user()) && !request.token?.organization) throw this.texts.refuse('LOGIN_REQUIRED');
    const { organization, roles } = await access.check(request, { named: idOrSlug, permissions });
    return withRoles(organization, roles);
  }

  /** Whether the current request has all of these permissions in the organization that a decorator has let it into. */
  can(...permissions: string[]): boolean {
    checkPermissionNames(permissions, 'can');
    const request = SessionRequest.require();
    const entry = entryOf(request);
    return entry !== undefined && this.use(OrganizationAccess).permits(request, entry, permissions);
  }

  /** Makes it the session's active one, which serves the `GET` requests that name none. */
  async activate(idOrSlug: string): Promise<Organization> {
    await this.current.require();
    const organization = await this.enter(idOrSlug);
    this.use(Switching).activate(SessionRequest.require(), organization);
    return organization;
  }

  /** The HTML of a menu with the account's organizations, for any page. It is empty for a guest. */
  async switcher(options: { returnTo?: string } = {}): Promise<string> {
    return this.use(Switching).switcher(SessionRequest.require(), toOptions('switcher', 'returnTo', options).returnTo);
  }

  private get rolesInput() {
    return { roles: this.use(OrganizationRoles).field };
  }

  /** Apps show and authorize by what they read of the request's own account. */
  private visible<T extends { organization: OrganizationSummary }>(accountId: string, all: T[]): T[] {
    const request = SessionRequest.current();
    return request && request.ownerId === accountId ? visibleTo(request, all) : all;
  }

  private async visitor(): Promise<StoredAccount | undefined> {
    const request = SessionRequest.current();
    await request?.load();
    return request && this.current.of(request);
  }

  private step<Input extends Shape, T>(
    given: unknown,
    input: Input,
    work: (fields: Fields<Input>) => Promise<T>,
  ): Promise<T> {
    return this.background.step(async () => work(await readFields(this.texts, given, input)));
  }

  private use<T>(service: Type<T>): T {
    if (!this.settings.organizations)
      throw invalidOption('organizations', 'is needed by OrganizationsService. Set it to true.');
    return this.features.use(service);
  }
}
