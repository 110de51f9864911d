import { Inject, Injectable } from '@nestjs/common';
import { inBatches } from '../../../in-batches.js';
import { idLists, MAX_LISTED } from '../../../sql/id-lists.js';
import { indexHint } from '../../../sql/index-hint.js';
import { placeholders } from '../../../sql/sql-database.js';
import type { StoredAccount } from '../../core/account/account.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import { Transaction } from '../../core/database/transaction.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Texts } from '../../core/texts/texts.js';
import type { Page, PageData, PageName } from '../../core/web/page.js';
import { OrganizationInvitationRows } from './invitation-rows.js';
import { Members } from './members.js';
import { pageOfMemberships } from './membership-pages.js';
import { MembershipRows } from './membership-rows.js';
import { OrganizationRemoval } from './organization-removal.js';
import { summarize, withRoles, type OrganizationSummary, type Membership } from './organization.js';
import { MEMBERSHIPS, migration, ORGANIZATIONS } from './tables.js';

const ON_ADMINS_PAGE = 10;
/** As many organizations as the deletion of an account has time to delete, and as its page names. */
const MAX_DELETED_WITH_ACCOUNT = 20;

/** Reads the table of memberships. */
type Select = (rest: string, values: string[]) => Promise<{ organization_id: string }[]>;

/** The part of memberships in deleting, exporting and showing an account. It also holds while the option is off. */
@Injectable()
export class AccountMemberships implements FeatureHooks {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly db: AccountsDatabase,
    private readonly rows: MembershipRows,
    private readonly invitations: OrganizationInvitationRows,
    private readonly members: Members,
    private readonly removal: OrganizationRemoval,
    private readonly texts: Texts,
  ) {}

  async deletingAccount(account: StoredAccount, tx: Transaction): Promise<void> {
    if (!(await this.db.hasRun(migration, tx))) return;
    const memberships = await this.rows.allOf(account.id, tx);
    const all = memberships.map(({ organization }) => organization.id);
    const existing = await this.lockOrganizations(all, tx);
    const left = memberships.filter(({ organization }) => existing.has(organization.id));
    // The step has read before it got these locks, so on MySQL only a locking read shows who has left meanwhile.
    const select: Select = (rest, values) => tx.selectHolding(MEMBERSHIPS, 'organization_id', rest, values, 'shared');
    const {
      barring: [ownerless],
      personal,
    } = await this.ownedAlone(left, account.id, select);
    if (ownerless)
      throw this.texts.refuse('LAST_OWNER', {
        text: 'organization.accountIsLastOwner',
        values: { organization: ownerless.name },
        details: { organization: ownerless },
      });
    await this.invitations.removeAllBy(account.id, tx);
    await this.rows.addToCounts([...existing], -1, tx);
    for (const { organization, roles } of left)
      this.members.announce('memberRemoved', organization, account, roles, tx);
    // For the same reason, their other rows are looked for after the commit.
    for (const organization of personal) await this.removal.removeIn(tx, organization, 0);
  }

  async exportData({ id }: StoredAccount): Promise<Record<string, unknown>> {
    if (!(await this.db.hasRun(migration))) return {};
    const all = await this.rows.allOf(id);
    return {
      organizations: all.map(({ organization, roles, joinedAt }) => ({ ...withRoles(organization, roles), joinedAt })),
    };
  }

  async pageData(page: PageName, own: StoredAccount | undefined, { subject }: Page): Promise<PageData | undefined> {
    if (!this.settings.organizations) return undefined;
    const closing = page === 'close' ? own : page === 'adminDelete' ? subject : undefined;
    if (closing) {
      const select: Select = (rest, values) => this.db.select(MEMBERSHIPS, 'organization_id', rest, values);
      const { barring } = await this.ownedAlone(await this.rows.allOf(closing.id), closing.id, select);
      return { onlyOwnerOf: barring.slice(0, MAX_DELETED_WITH_ACCOUNT) };
    }
    if (page !== 'adminAccount' || !subject) return undefined;
    const { organizations, next } = pageOfMemberships(await this.rows.allOf(subject.id), {}, ON_ADMINS_PAGE);
    return { organizations, next };
  }

  /** Gives the ids of those that still exist. */
  private async lockOrganizations(ids: string[], tx: Transaction): Promise<Set<string>> {
    const locked = new Set<string>();
    for (const [isListed, list] of idLists(await this.db.ready(), ids)) {
      const rest = `WHERE ${isListed} ORDER BY id`;
      for (const { id } of await tx.selectHolding<{ id: string }>(ORGANIZATIONS, 'id', rest, list, 'own'))
        locked.add(id);
    }
    return locked;
  }

  /** The organizations that have no other owner: those that would go with the account, and those that bar its deletion. */
  private async ownedAlone(memberships: Membership[], accountId: string, select: Select) {
    const owned = memberships.filter(({ roles }) => roles.includes('owner')).map((it) => summarize(it.organization));
    const ownerless = await this.withoutOtherOwner(owned, accountId, select);
    const personal: OrganizationSummary[] = [];
    const hint = indexHint(await this.db.ready(), `${MEMBERSHIPS.name}_order`);
    for (const organization of this.settings.organizations?.personal
      ? ownerless.slice(0, MAX_DELETED_WITH_ACCOUNT)
      : []) {
      const others = await select(`${hint}WHERE organization_id = ? AND account_id <> ? LIMIT 1`, [
        organization.id,
        accountId,
      ]);
      if (others.length === 0) personal.push(organization);
    }
    return { personal, barring: ownerless.filter((it) => !personal.includes(it)) };
  }

  private async withoutOtherOwner(owned: OrganizationSummary[], accountId: string, select: Select) {
    const db = await this.db.ready();
    const hint = indexHint(db, `${MEMBERSHIPS.name}_owners`);
    const shared = new Set<string>();
    for (const list of inBatches(owned, MAX_LISTED)) {
      const marks = placeholders(list.length);
      // As in `idLists()`: PostgreSQL would go through the table for a long list, or one with a large organization.
      const listed = db.dialect === 'postgres' ? `= ANY((SELECT ARRAY[${marks}])::text[])` : `IN (${marks})`;
      const rest = `${hint}WHERE organization_id ${listed} AND is_owner = 1 AND account_id <> ?`;
      for (const row of await select(rest, [...list.map(({ id }) => id), accountId])) shared.add(row.organization_id);
    }
    return owned.filter(({ id }) => !shared.has(id));
  }
}
