import { Injectable } from '@nestjs/common';
import type { StoredAccount } from '../../core/account/account.js';
import { Transaction } from '../../core/database/transaction.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import { emailKey } from '../../core/input/names.js';
import { MembershipRows } from '../organizations/membership-rows.js';
import { OrganizationRows } from '../organizations/organization-rows.js';
import { BARRED, PROVISIONED, emailHash, rowId } from './tables.js';

const leaverId = (organizationId: string, address: string): string =>
  rowId(organizationId, `left ${emailKey(address)}`);

const subjectId = (organizationId: string, subject: string): string => rowId(organizationId, `subject ${subject}`);

/** The addresses that an organization's provider cannot bring back: those that its directory has barred, and leavers. */
@Injectable()
export class BarredLogins implements FeatureHooks {
  constructor(
    private readonly organizations: OrganizationRows,
    private readonly memberships: MembershipRows,
  ) {}

  async isBarred(organizationId: string, addresses: readonly string[], tx: Transaction): Promise<boolean> {
    for (const address of new Set(addresses))
      if ((await tx.find(BARRED, 'id', { id: emailHash(organizationId, address) })).length > 0) return true;
    return false;
  }

  async setBarred(
    organizationId: string,
    addresses: readonly string[],
    isBarred: boolean,
    tx: Transaction,
  ): Promise<void> {
    for (const address of new Set(addresses))
      await this.set(organizationId, emailHash(organizationId, address), isBarred, tx);
  }

  async isSubjectBarred(organizationId: string, subject: string | undefined, tx: Transaction): Promise<boolean> {
    return (
      subject !== undefined && (await tx.find(BARRED, 'id', { id: subjectId(organizationId, subject) })).length > 0
    );
  }

  /** It holds where the provider sends an address that the directory has never told of. */
  async setSubjectBarred(
    organizationId: string,
    subject: string | undefined,
    isBarred: boolean,
    tx: Transaction,
  ): Promise<void> {
    if (subject !== undefined) await this.set(organizationId, subjectId(organizationId, subject), isBarred, tx);
  }

  /** Someone who was removed must not become a newcomer by closing their account. */
  async deletingAccount(account: StoredAccount, tx: Transaction): Promise<void> {
    const rows = await tx.find<{ organization_id: string }>(PROVISIONED, 'organization_id', { account_id: account.id });
    for (const { organization_id: organizationId } of rows)
      if (!(await this.memberships.find(organizationId, account, tx)))
        await this.noteLeaver(organizationId, [account.email], tx);
  }

  /** For an account that is being deleted. A login with one of these addresses then needs an invitation. */
  async noteLeaver(organizationId: string, addresses: readonly string[], tx: Transaction): Promise<void> {
    if (!(await this.organizations.lock(organizationId, tx))) return;
    for (const address of new Set(addresses))
      await tx.insert(BARRED, { id: leaverId(organizationId, address), organization_id: organizationId });
  }

  async hasLeft(organizationId: string, address: string, tx: Transaction): Promise<boolean> {
    return (await tx.find(BARRED, 'id', { id: leaverId(organizationId, address) })).length > 0;
  }

  private async set(organizationId: string, id: string, isBarred: boolean, tx: Transaction): Promise<void> {
    await (isBarred ? tx.insert(BARRED, { id, organization_id: organizationId }) : tx.delete(BARRED, { id }));
  }
}
