import { Injectable } from '@nestjs/common';
import { ACCOUNTS, toAsciiJson } from '../../core/account/account-rows.js';
import { AccountTable } from '../../core/account/account-table.js';
import type { Account } from '../../core/account/account.js';
import { Admins } from '../../core/account/admins.js';
import type { Transaction } from '../../core/database/transaction.js';
import { SessionRequest } from '../../core/session-port.js';
import { Texts } from '../../core/texts/texts.js';
import { SearchIndexes } from './search-indexes.js';

/** Keeps a site from losing its last admin. It goes by the stored roles, as only those can be searched. */
@Injectable()
export class LastAdmin {
  constructor(
    private readonly admins: Admins,
    private readonly accounts: AccountTable,
    private readonly indexes: SearchIndexes,
    private readonly texts: Texts,
  ) {}

  /** Call it first in a step that suspends or deletes `account`, or that leaves it with `rolesAfter`. */
  async requireAnother(account: Account, tx: Transaction, rolesAfter: readonly string[] = []): Promise<void> {
    if (this.admins.isAmong(rolesAfter) || !this.isActiveAdmin(account)) return;
    // Two admins could otherwise each count on the other to stay.
    await tx.lockName('admins');
    // Nearly always another admin takes the step, which spares the search.
    const user = await this.accounts.byId(SessionRequest.current()?.loadedAccount?.id, tx);
    if (user && user.id !== account.id && this.isActiveAdmin(user)) return;
    if (!(await this.hasAdminBesides(account.id, tx))) throw this.texts.refuse('LAST_ADMIN');
  }

  private isActiveAdmin({ status, roles }: Account): boolean {
    return status === 'active' && this.admins.isAmong(roles);
  }

  /** `LIKE` only narrows the search: it may ignore case, and `_` stands in for what databases escape differently. */
  private async hasAdminBesides(id: string, tx: Transaction): Promise<boolean> {
    const patterns = [...this.admins.roles].map((role) => `%${toAsciiJson(role).replace(/[^\w"]/g, '_')}%`);
    const isCandidate = `status = 'active' AND id <> ? AND (${patterns.map(() => 'roles LIKE ?').join(' OR ')})`;
    for (const ruledOut: string[] = []; ;) {
      const condition = isCandidate + ' AND roles <> ?'.repeat(ruledOut.length);
      const rest = (await this.indexes.roleHolders(condition, tx)) ?? `WHERE ${condition}`;
      const values = [id, ...patterns, ...ruledOut];
      const [row] = await tx.select<{ roles: string }>(ACCOUNTS, 'roles', `${rest} LIMIT 1`, values);
      if (!row) return false;
      if (this.admins.isAmong(JSON.parse(row.roles) as string[])) return true;
      ruledOut.push(row.roles);
    }
  }
}
