import { setTimeout as sleep } from 'node:timers/promises';
import { Inject, Injectable } from '@nestjs/common';
import { storeUnavailable } from '../../../errors.js';
import { AccountsDatabase } from '../database/accounts-database.js';
import { Sessions } from '../session-port.js';
import { SETTINGS, type AccountSettings } from '../settings.js';
import { Texts } from '../texts/texts.js';
import { Counters } from '../throttle/counters.js';
import { ACCOUNT_COLUMNS, ACCOUNTS, toAccount, toAsciiJson, type AccountRow } from './account-rows.js';
import { AccountTable } from './account-table.js';
import { RoleGroup } from './role-group.js';

/** A counter with room for one is a lock across instances. Its window frees it if the holder dies. */
const LOCK = { id: 'admin-removal', limit: 1, window: 60_000 };
const LOCK_PATIENCE = 10_000;
const LOCK_RETRY = 25;
const BATCH = 50;

/** Knows who is an admin, and keeps a site from losing its last one. */
@Injectable()
export class Admins extends RoleGroup {
  constructor(
    @Inject(SETTINGS) { admin }: AccountSettings,
    sessions: Sessions,
    private readonly db: AccountsDatabase,
    private readonly accounts: AccountTable,
    private readonly counters: Counters,
    private readonly texts: Texts,
  ) {
    super(sessions, [admin.role]);
  }

  /**
   * Changes that remove an admin take turns, or two admins could each count on the other to stay. It goes by the stored
   * roles, as only those can be searched.
   */
  async unlessLast<T>(id: string, change: () => Promise<T>, rolesAfter: readonly string[] = []): Promise<T> {
    if (this.isAmong(rolesAfter) || !(await this.isActiveAdmin(id))) return change();
    await this.lock();
    try {
      if (!(await this.hasAdminBesides(id)) && (await this.isActiveAdmin(id))) throw this.texts.refuse('LAST_ADMIN');
      return await change();
    } finally {
      // The database logs its own failure, and the lock expires.
      await this.counters.clear(LOCK).catch(() => undefined);
    }
  }

  private async isActiveAdmin(id: string): Promise<boolean> {
    const account = await this.accounts.byId(id);
    return account?.status === 'active' && this.isAmong(account.roles);
  }

  /** `LIKE` only narrows the search: it may ignore case, and `_` stands in for what databases escape differently. */
  private async hasAdminBesides(id: string): Promise<boolean> {
    const patterns = [...this.roles].map((role) => `%${toAsciiJson(role).replace(/[^\w"]/g, '_')}%`);
    const anyRole = patterns.map(() => 'roles LIKE ?').join(' OR ');
    const rest = `WHERE status = ? AND id <> ? AND id > ? AND (${anyRole}) ORDER BY id LIMIT ${BATCH}`;
    for (let after: string | undefined = ''; after !== undefined;) {
      const rows: AccountRow[] = await this.db.select(ACCOUNTS, ACCOUNT_COLUMNS, rest, [
        'active',
        id,
        after,
        ...patterns,
      ]);
      if (rows.some((row) => this.isAmong(toAccount(row).roles))) return true;
      after = rows[BATCH - 1]?.id;
    }
    return false;
  }

  private async lock(): Promise<void> {
    const deadline = performance.now() + LOCK_PATIENCE;
    while ((await this.counters.take(LOCK)) > 0) {
      if (performance.now() > deadline) throw storeUnavailable(new Error('Another change to an admin is unfinished.'));
      await sleep(LOCK_RETRY);
    }
  }
}
