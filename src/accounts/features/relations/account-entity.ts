import type { DataSource } from 'typeorm';
import type { Account, AccountStatus } from '../../core/account/account.js';
import { readOnly, setUpDataSource } from './data-source-setup.js';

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

  // TypeORM takes a class with these three methods for an Active Record entity, and hands it each data source once the
  // metadata is built and before the schema is touched. It has no other hook at that moment.

  /** @internal */
  static useDataSource(dataSource: DataSource): void {
    setUpDataSource(dataSource, AccountEntity);
  }

  /** @internal */
  static hasId(account: Partial<AccountEntity>): boolean {
    return account.id !== undefined;
  }

  /** @internal */
  static save(): never {
    return readOnly();
  }
}
