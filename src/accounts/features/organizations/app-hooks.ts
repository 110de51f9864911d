import type { Account } from '../../core/account/account.js';
import type { Maybe, StepAccess } from '../../core/app-hooks.js';
import type { OrganizationSummary } from './organization.js';

export interface OrganizationHooks {
  /**
   * Runs inside the transaction in which an account joins, so `memberCount` is exact. That does not count the newcomer.
   * `{ refuse: message }` refuses it as `JOIN_REFUSED`. It does not run for an organization's first owner.
   */
  beforeJoin?(
    step: { organization: OrganizationSummary; account: Account; roles: string[]; memberCount: number } & StepAccess,
    // eslint-disable-next-line @typescript-eslint/no-invalid-void-type -- A hook that only looks on returns nothing.
  ): Maybe<{ refuse?: string } | void>;
  /** Runs inside the transaction that makes an organization. `account` is its first owner. A throw undoes it. */
  onOrganizationCreate?(step: { organization: OrganizationSummary; account: Account } & StepAccess): unknown;
  /** Runs inside the transaction that deletes an organization, while its row is still there. A throw undoes it. */
  onOrganizationDelete?(step: { organization: OrganizationSummary } & StepAccess): unknown;
}
