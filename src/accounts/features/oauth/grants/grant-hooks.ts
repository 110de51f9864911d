import { Injectable } from '@nestjs/common';
import type { Occurrence } from '../../../core/account/account-events.js';
import type { StoredAccount } from '../../../core/account/account.js';
import { Transaction } from '../../../core/database/transaction.js';
import type { FeatureHooks } from '../../../core/feature-hooks.js';
import { Sessions } from '../../../core/session-port.js';
import type { OrganizationSummary } from '../../organizations/organization.js';
import { GrantRows } from './grant-rows.js';
import { type Grant, handleOfGrant } from './grant.js';

/** Ends grants within the step that takes away what they rest on. */
@Injectable()
export class GrantHooks implements FeatureHooks {
  /** The deletion of an account ends all its memberships in one step, which must not read the grants for each. */
  private readonly grantsByStep = new WeakMap<Transaction, Map<string, Grant[]>>();

  constructor(
    private readonly rows: GrantRows,
    private readonly sessions: Sessions,
  ) {}

  /** A grant does not outlast its membership, nor the link to the provider whose login has given it. */
  recordIn(tx: Transaction | undefined, { type, accountId, facts }: Occurrence): void {
    if (!tx || accountId === undefined || (type !== 'memberRemoved' && type !== 'identityUnlinked')) return;
    const { organization, provider } = facts as { organization?: OrganizationSummary; provider?: string };
    const isEnded = (grant: Grant): boolean =>
      organization ? grant.organizationId === organization.id : grant.proof.provider === provider;
    const read = this.grantsByStep.get(tx) ?? new Map<string, Grant[]>();
    this.grantsByStep.set(tx, read);
    tx.beforeCommit(async () => {
      const all = read.get(accountId) ?? (await this.rows.allOf(accountId, tx));
      read.set(accountId, all);
      for (const grant of all.filter(isEnded)) await this.rows.delete(grant, tx);
    });
  }

  /** The new stamp ends the grants. Their sockets would notice only at their next check. */
  async revokingAccess(account: StoredAccount, tx: Transaction): Promise<void> {
    for (const { id } of await this.rows.allOf(account.id, tx))
      tx.afterCommit(() => this.sessions.closeSocketsOf(handleOfGrant(id)));
  }
}
