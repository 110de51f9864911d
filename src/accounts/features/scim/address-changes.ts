import { Inject, Injectable } from '@nestjs/common';
import { AccountTable, newStamp } from '../../core/account/account-table.js';
import type { StoredAccount } from '../../core/account/account.js';
import { Transaction } from '../../core/database/transaction.js';
import { Features } from '../../core/feature-registry.js';
import { emailKey } from '../../core/input/names.js';
import { factorsOf } from '../../core/login/factors.js';
import { type AccountSettings, SETTINGS } from '../../core/settings.js';
import { Domains } from '../domains/domains.js';
import { Provisioning, type ProvisioningStep } from '../domains/provisioning.js';
import { MembershipRows } from '../organizations/membership-rows.js';
import { Verification } from '../registration/verification.js';
import { ScimUserRows } from './user-rows.js';

/** Whether and how an account follows its user's new email address. */
@Injectable()
export class AddressChanges {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly features: Features,
    private readonly accounts: AccountTable,
    private readonly provisioning: Provisioning,
    private readonly domains: Domains,
    private readonly memberships: MembershipRows,
    private readonly verification: Verification,
    private readonly users: ScimUserRows,
  ) {}

  /** Gives the account as it is afterwards. */
  async apply(
    { tx, organization: { id }, account }: Omit<ProvisioningStep, 'isNew'>,
    address: string,
  ): Promise<StoredAccount> {
    await this.provisioning.requireOwnAddress(id, address, tx);
    if (emailKey(address) === emailKey(account.email) || !(await this.isOnlyManagedBy(id, account, tx))) return account;
    // A refusal would keep the address from the user, and their deactivation would miss the account that has it.
    if (await this.hasSecondAccount(id, address, tx)) return account;
    // A session that the old mailbox has confirmed must not pass for the owner of the new one.
    const stamp = newStamp();
    await this.accounts.update(account.id, stamp, tx);
    return this.verification.changeEmail({ ...account, ...stamp }, address, tx);
  }

  /** A login may make one before the directory tells of the new address. */
  private async hasSecondAccount(id: string, address: string, tx: Transaction): Promise<boolean> {
    const holder = await this.accounts.byLogin(address, tx);
    if (!holder || !(await this.provisioning.find(id, holder.id, tx))) return false;
    return !(await this.users.ofAccount(id, holder.id, tx));
  }

  /** Whoever reads the new mailbox gets the whole account, so it must hold nothing that is not this organization's to give. */
  private async isOnlyManagedBy(id: string, account: StoredAccount, tx: Transaction): Promise<boolean> {
    if (account.roles.length > 0 || !(await this.provisioning.find(id, account.id, tx))?.hasCreatedAccount)
      return false;
    if (!(await this.domains.ownsDomainOf(id, account.email, tx))) return false;
    const memberships = await this.memberships.allOf(account.id, tx);
    if (memberships.some(({ organization, roles }) => organization.id !== id || roles.includes('owner'))) return false;
    // With `emailLogin`, every account has its mailbox as one.
    let ownWaysIn = this.settings.emailLogin ? -1 : 0;
    for (const hooks of this.features.hooks) ownWaysIn += (await hooks.waysIn?.(account, tx)) ?? 0;
    return ownWaysIn === 0 && (await factorsOf(this.features, account, tx)).length === 0;
  }
}
