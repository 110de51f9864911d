import { Inject, Injectable } from '@nestjs/common';
import { LatchkeyError } from '../../../errors.js';
import { AccountEvents } from '../../core/account/account-events.js';
import { AccountTable } from '../../core/account/account-table.js';
import { toPublic, type Account, type StoredAccount } from '../../core/account/account.js';
import { refusalMessageIn } from '../../core/app-hooks.js';
import { Transaction } from '../../core/database/transaction.js';
import { optional, verbatim } from '../../core/input/fields.js';
import { Sessions } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Texts } from '../../core/texts/texts.js';
import { withChanges } from '../admin/role-changes.js';
import { tieName } from './access.js';
import { OrganizationInvitationRows } from './invitation-rows.js';
import { MAX_MEMBERSHIPS, MembershipRows, type MemberPage } from './membership-rows.js';
import { OrganizationSteps, type Acting, type OrganizationStep } from './organization-steps.js';
import { summarize, type Member, type OrganizationSummary } from './organization.js';
import { afterId } from './paging.js';
import { OrganizationRoles } from './roles.js';

export const membersInput = { search: optional((value: unknown) => verbatim(value).trim()), after: afterId };

/** Who belongs to an organization, and with which roles. */
@Injectable()
export class Members {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly sessions: Sessions,
    private readonly steps: OrganizationSteps,
    private readonly accounts: AccountTable,
    private readonly rows: MembershipRows,
    private readonly invitations: OrganizationInvitationRows,
    private readonly roles: OrganizationRoles,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {}

  /** A search takes a whole username or email address. */
  async list(id: string, { search, after }: { search?: string; after?: string }): Promise<MemberPage> {
    if (!search) return this.rows.page(id, after);
    const member = await this.rows.find(id, await this.accounts.byLogin(search));
    return { members: member ? [member] : [], next: null };
  }

  add(id: string, accountId: string, roles: readonly string[]): Promise<Member> {
    return this.steps.run(id, { by: undefined, subjectId: accountId }, ({ tx, organization, subject }) =>
      this.join(organization, this.requireAccount(subject), roles, tx),
    );
  }

  /** Every way of joining ends here, under the locks of the account and the organization. */
  async join(
    organization: OrganizationSummary,
    account: StoredAccount,
    roles: readonly string[],
    tx: Transaction,
  ): Promise<Member> {
    if (await this.rows.find(organization.id, account, tx)) throw this.texts.refuse('ALREADY_MEMBER');
    const { beforeJoin } = this.settings.hooks;
    if (beforeJoin) {
      const memberCount = await this.rows.countMembers(organization.id, tx);
      const facts = {
        organization: summarize(organization),
        account: toPublic(account),
        roles: [...roles],
        memberCount,
      };
      const message = refusalMessageIn('beforeJoin', await tx.runHook('beforeJoin', beforeJoin, facts));
      if (message !== undefined)
        throw new LatchkeyError('JOIN_REFUSED', this.texts.label(message), 403, { details: { errors: {} } });
    }
    await this.invitations.removeTo(organization.id, account.email, tx);
    return this.insertMember(organization, account, roles, tx);
  }

  /** Stores a membership that has been decided on. */
  async insertMember(
    organization: OrganizationSummary,
    account: StoredAccount,
    roles: readonly string[],
    tx: Transaction,
  ): Promise<Member> {
    if ((await this.rows.countOf(account.id, tx)) >= MAX_MEMBERSHIPS)
      throw this.texts.refuse('TOO_MANY_ORGANIZATIONS', { values: { max: MAX_MEMBERSHIPS } });
    const member = await this.rows.insert(organization.id, account, roles, tx);
    this.announce('memberAdded', organization, account, roles, tx);
    return member;
  }

  /** With `shown`, only the differences between it and `sent` are applied. */
  setRoles(
    id: string,
    accountId: string,
    sent: readonly string[],
    { by, shown }: { by?: Acting; shown?: string[] } = {},
  ): Promise<Member> {
    return this.steps.run(id, { by, subjectId: accountId }, async (step) => {
      const { tx, organization, ownRoles } = step;
      const [account, member] = await this.requireSubject(step);
      const wanted = shown ? withChanges(member.roles, shown, sent) : sent;
      const roles = this.roles.names.filter((role) => wanted.includes(role));
      if (roles.length === 0) throw this.texts.refuse('INVALID_INPUT', { text: 'invalid.noRole', field: 'roles' });
      const added = roles.filter((role) => !member.roles.includes(role));
      if (!this.roles.mayGive(ownRoles, added)) throw this.texts.refuse('ROLE_REQUIRED', { text: 'members.aboveOwn' });
      return this.changeRoles(organization, account, member, roles, tx);
    });
  }

  /** Stores roles that have been decided on, in the order of `OrganizationRoles.names`. */
  async changeRoles(
    organization: OrganizationSummary,
    account: Account,
    member: Member,
    roles: string[],
    tx: Transaction,
  ): Promise<Member> {
    const { id } = organization;
    if (roles.join() === member.roles.join()) return member;
    if (!roles.includes('owner')) await this.requireOtherOwner(id, member, tx);
    await this.rows.setRoles(id, account.id, roles, tx);
    // What they could no longer offer must not let anyone in.
    const isVoid = (given: readonly string[]): boolean =>
      this.roles.mayGive(member.roles, given) && !this.roles.mayGive(roles, given);
    await this.invitations.removeBy(account.id, id, tx, isVoid);
    this.announce('memberRolesChanged', organization, account, roles, tx);
    tx.afterCommit(() => this.sessions.checkSockets(tieName(id, account.id)));
    return { ...member, roles };
  }

  remove(id: string, accountId: string, by?: Acting): Promise<void> {
    return this.steps.run(id, { by, subjectId: accountId }, async (step) =>
      this.end(step.organization, ...(await this.requireSubject(step)), step.tx),
    );
  }

  /** Every way of leaving ends here, apart from the deletion of the account. */
  async end(organization: OrganizationSummary, account: Account, member: Member, tx: Transaction): Promise<void> {
    const { id } = organization;
    await this.requireOtherOwner(id, member, tx);
    await this.rows.delete(id, account.id, tx);
    await this.invitations.removeBy(account.id, id, tx);
    // One may be open to an address that the member has moved to since joining.
    await this.invitations.removeTo(id, account.email, tx);
    this.announce('memberRemoved', organization, account, member.roles, tx);
    tx.afterCommit(() => this.sessions.checkSockets(tieName(id, account.id)));
  }

  /** A sign-up that has not proven its address is no account yet, and goes without a word when it lapses. */
  requireAccount(account: StoredAccount | undefined): StoredAccount {
    if (!account || account.status === 'unverified') throw this.texts.refuse('ACCOUNT_NOT_FOUND');
    return account;
  }

  announce(
    type: 'memberAdded' | 'memberRolesChanged' | 'memberRemoved',
    organization: OrganizationSummary,
    account: Account,
    roles: readonly string[],
    tx: Transaction,
  ): void {
    this.events.emit(
      type,
      { organization: summarize(organization), account: toPublic(account), roles: [...roles] },
      tx,
    );
  }

  private async requireSubject({
    tx,
    organization,
    subject,
    ownRoles,
  }: OrganizationStep): Promise<[StoredAccount, Member]> {
    const member = await this.rows.find(organization.id, subject, tx);
    if (!subject || !member) throw this.texts.refuse('MEMBER_NOT_FOUND');
    if (member.roles.includes('owner') && !ownRoles.includes('owner'))
      throw this.texts.refuse('ROLE_REQUIRED', { text: 'members.ownersOnly' });
    return [subject, member];
  }

  private async requireOtherOwner(id: string, member: Member, tx: Transaction): Promise<void> {
    if (member.roles.includes('owner') && !(await this.rows.hasOwnerBesides(id, member.id, tx)))
      throw this.texts.refuse('LAST_OWNER');
  }
}
