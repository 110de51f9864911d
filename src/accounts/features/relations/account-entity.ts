import type { Account, AccountStatus } from '../../core/account/account.js';
import { mapEntity } from './data-source-setup.js';
import { ACCOUNT_MAPPING } from './entity-columns.js';

/**
 * An account, for relations and joins. It is read-only and holds no secret. The data source needs `withAccounts()`.
 *
 * @example
 * @Entity() class Order { @ManyToOne(() => AccountEntity) account: AccountEntity; }
 */
export class AccountEntity implements Omit<Account, 'profile' | 'suspension'> {
  declare readonly id: string;
  declare readonly username: string;
  declare readonly email: string;
  declare readonly emailVerified: boolean;
  declare readonly status: AccountStatus;
  declare readonly roles: string[];
  declare readonly createdAt: Date;
  declare readonly lastUsedAt: Date;
  declare readonly lastSeenAt?: Date | null;

  static {
    mapEntity(this, ACCOUNT_MAPPING);
  }
}
