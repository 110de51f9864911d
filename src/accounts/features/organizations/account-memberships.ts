import { Inject, Injectable } from '@nestjs/common';
import { indexHint } from '../../../sql/index-hint.js';
import { inBatches } from '../../../in-batches.js';
import { idLists, MAX_LISTED } from '../../../sql/id-lists.js';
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
import { summarize, withRoles, type OrganizationSummary } from './organization.js';
import { MEMBERSHIPS, migration, ORGANIZATIONS } from './tables.js';

const ON_ADMINS_PAGE = 10;

/** The part of memberships in deleting, exporting and showing an account. It also holds while the option is off. */
@Injectable()
export class AccountMemberships implements FeatureHooks {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly db: AccountsDatabase,
    private readonly rows: MembershipRows,
    private readonly invitations: OrganizationInvitationRows,
    private readonly members: Members,
    private readonly texts: Texts,
  ) {}

  async deletingAccount(account: StoredAccount, tx: Transaction): Promise<void> {
    if (!(await this.db.hasRun(migration, tx))) return;
    const memberships = await this.rows.allOf(account.id, tx);
    const all = memberships.map(({ organization }) => organization.id);
    const existing = await this.lockOrganizations(all, tx);
    const left = memberships.filter(({ organization }) => existing.has(organization.id));
    const owned = left.filter(({ roles }) => roles.includes('owner')).map(({ organization }) => organization);
    const ownerless = await this.withoutOtherOwner(owned, account.id, tx);
    if (ownerless)
      throw this.texts.refuse('LAST_OWNER', {
        text: 'organization.accountIsLastOwner',
        values: { organization: ownerless.name },
        details: { organization: summarize(ownerless) },
      });
    await this.invitations.removeAllBy(account.id, tx);
    for (const { organization, roles } of left)
      this.members.announce('memberRemoved', organization, account, roles, tx);
  }

  async exportData({ id }: StoredAccount): Promise<Record<string, unknown>> {
    if (!(await this.db.hasRun(migration))) return {};
    const all = await this.rows.allOf(id);
    return {
      organizations: all.map(({ organization, roles, joinedAt }) => ({ ...withRoles(organization, roles), joinedAt })),
    };
  }

  async pageData(page: PageName, _account: unknown, { subject }: Page): Promise<PageData | undefined> {
    if (page !== 'adminAccount' || !subject || !this.settings.organizations) return undefined;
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

  /** The step has read before it got these locks, so on MySQL only a locking read shows who has left meanwhile. */
  private async withoutOtherOwner(owned: OrganizationSummary[], accountId: string, tx: Transaction) {
    const db = await this.db.ready();
    const hint = indexHint(db, `${MEMBERSHIPS.name}_owners`);
    for (const list of inBatches(owned, MAX_LISTED)) {
      const marks = placeholders(list.length);
      // As in `idLists()`: PostgreSQL would go through the table for a long list, or one with a large organization.
      const listed = db.dialect === 'postgres' ? `= ANY((SELECT ARRAY[${marks}])::text[])` : `IN (${marks})`;
      const rest = `${hint}WHERE organization_id ${listed} AND is_owner = 1 AND account_id <> ?`;
      const values = [...list.map(({ id }) => id), accountId];
      const rows = await tx.selectHolding<{ organization_id: string }>(
        MEMBERSHIPS,
        'organization_id',
        rest,
        values,
        'shared',
      );
      const shared = new Set(rows.map((row) => row.organization_id));
      const ownerless = list.find(({ id }) => !shared.has(id));
      if (ownerless) return ownerless;
    }
    return undefined;
  }
}
