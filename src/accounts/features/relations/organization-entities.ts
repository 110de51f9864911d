import type { AccountEntity } from './account-entity.js';
import { mapEntity } from './data-source-setup.js';
import { MEMBERSHIP_MAPPING, ORGANIZATION_MAPPING } from './entity-columns.js';

// TypeORM and Nest also find an entity by the name of its class, and many apps have classes of their own with these two
// names. So at run time ours have others.

/**
 * An organization, for relations and joins. It is read-only. The data source needs `withAccounts()`.
 *
 * @example
 * @Entity() class Project { @ManyToOne(() => OrganizationEntity, { onDelete: 'CASCADE' }) organization: OrganizationEntity; }
 */
export class OrganizationEntity {
  declare readonly id: string;
  declare readonly slug: string;
  declare readonly name: string;
  declare readonly createdAt: Date;

  static {
    Object.defineProperty(this, 'name', { value: 'LatchkeyOrganization' });
    mapEntity(this, ORGANIZATION_MAPPING);
  }
}

/**
 * An account's place in an organization, for relations and joins. It is read-only. The data source needs `withAccounts()`.
 *
 * @example
 * @Entity() class Task { @ManyToOne(() => MembershipEntity, { onDelete: 'SET NULL' }) assignee: MembershipEntity | null; }
 */
export class MembershipEntity {
  /** Someone who leaves and joins again gets another. */
  declare readonly id: string;
  declare readonly organizationId: string;
  declare readonly accountId: string;
  /** The member's own, without those that they include. */
  declare readonly roles: string[];
  declare readonly joinedAt: Date;
  declare readonly organization: OrganizationEntity;
  declare readonly account: AccountEntity;

  static {
    Object.defineProperty(this, 'name', { value: 'LatchkeyMembership' });
    mapEntity(this, MEMBERSHIP_MAPPING);
  }
}
