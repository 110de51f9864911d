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
export class Bars implements FeatureHooks {
  constructor(
    private readonly organizations: OrganizationRows,
    private readonly memberships: MembershipRows,
  ) {}

  async isBarred(id: string, addresses: readonly string[], tx: Transaction): Promise<boolean> {
    for (const address of new Set(addresses))
      if ((await tx.find(BARRED, 'id', { id: emailHash(id, address) })).length > 0) return true;
    return false;
  }

  async setBarred(id: string, addresses: readonly string[], isBarred: boolean, tx: Transaction): Promise<void> {
    for (const address of new Set(addresses)) await this.set(id, emailHash(id, address), isBarred, tx);
  }

  async isSubjectBarred(id: string, subject: string | undefined, tx: Transaction): Promise<boolean> {
    return subject !== undefined && (await tx.find(BARRED, 'id', { id: subjectId(id, subject) })).length > 0;
  }

  /** It holds where the provider sends an address that the directory has never told of. */
  async setSubjectBarred(id: string, subject: string | undefined, isBarred: boolean, tx: Transaction): Promise<void> {
    if (subject !== undefined) await this.set(id, subjectId(id, subject), isBarred, tx);
  }

  /** Someone who was removed must not become a newcomer by closing their account. */
  async deletingAccount(account: StoredAccount, tx: Transaction): Promise<void> {
    const rows = await tx.find<{ organization_id: string }>(PROVISIONED, 'organization_id', { account_id: account.id });
    for (const { organization_id: id } of rows)
      if (!(await this.memberships.find(id, account, tx))) await this.noteLeaver(id, [account.email], tx);
  }

  /** For an account that is being deleted. A login with one of these addresses then needs an invitation. */
  async noteLeaver(id: string, addresses: readonly string[], tx: Transaction): Promise<void> {
    if (!(await this.organizations.lock(id, tx))) return;
    for (const address of new Set(addresses))
      await tx.insert(BARRED, { id: leaverId(id, address), organization_id: id });
  }

  async hasLeft(id: string, address: string, tx: Transaction): Promise<boolean> {
    return (await tx.find(BARRED, 'id', { id: leaverId(id, address) })).length > 0;
  }

  private async set(organizationId: string, id: string, isBarred: boolean, tx: Transaction): Promise<void> {
    await (isBarred ? tx.insert(BARRED, { id, organization_id: organizationId }) : tx.delete(BARRED, { id }));
  }
}
