import { Inject, Injectable } from '@nestjs/common';
import { Runtime } from '../../http/runtime.js';
import { liveSessionsOf } from '../../session/revocation.js';
import { withJitter } from '../../session/sweeper.js';
import { ADMIN_ROLE, type AccountStatus, type StoredAccount } from '../account.js';
import { SETTINGS, type AccountSettings } from '../accounts.settings.js';
import { Background } from '../background.js';
import { LINK_LIFETIMES } from '../mail/links.js';
import { MAX_APPLICATION_AGE } from '../registration/applications.js';
import { ACCOUNT_COLUMNS, toAccount, type AccountRow } from '../storage/account-rows.js';
import { AccountsDatabase } from '../storage/accounts-database.js';
import { Administration } from './administration.js';

const BATCH = 200;

/** Removes what has expired or lain idle, in small steps and off the request path. */
@Injectable()
export class Housekeeping {
  private timer?: NodeJS.Timeout;
  private stopped = false;

  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly runtime: Runtime,
    private readonly db: AccountsDatabase,
    private readonly administration: Administration,
    private readonly background: Background,
  ) {}

  start(): void {
    const { sweepInterval } = this.runtime.settings;
    if (sweepInterval === 0 || this.stopped) return;
    const sweep = (): void => this.background.run('Sweeping accounts', () => this.sweep().finally(() => this.start()));
    this.timer = setTimeout(sweep, withJitter(sweepInterval)).unref();
  }

  stop(): void {
    this.stopped = true;
    clearTimeout(this.timer);
  }

  async sweep(): Promise<number> {
    const { purgeIdleAfter } = this.settings;
    let removed = 0;
    for (const table of ['links', 'remembered', 'counters'] as const) {
      removed += await this.db.deleteAll(table, 'expires_at <= ?', [this.ago(0)], () => !this.stopped);
    }
    removed += await this.purge('unverified', this.ago(MAX_APPLICATION_AGE));
    return removed + (purgeIdleAfter === undefined ? 0 : await this.purgeIdle(purgeIdleAfter));
  }

  /** Suspended accounts stay, as a purge would free their name and address. */
  async purgeIdle(idleFor: number): Promise<number> {
    const applications = await this.purge('unverified', this.ago(Math.min(idleFor, LINK_LIFETIMES.verify)));
    const cutoff = this.ago(idleFor);
    return applications + (await this.purge('pending', cutoff)) + (await this.purge('active', cutoff));
  }

  private async purge(status: AccountStatus, cutoff: number): Promise<number> {
    const idle = 'status = ? AND last_used_at <= ? AND last_used_at >= ? AND (last_used_at > ? OR id > ?)';
    const rest = `WHERE ${idle} ORDER BY last_used_at, id LIMIT ${BATCH}`;
    let [removed, time, id] = [0, 0, ''];
    while (!this.stopped) {
      const rows = await this.db.select<AccountRow>('accounts', ACCOUNT_COLUMNS, rest, [
        status,
        cutoff,
        time,
        time,
        id,
      ]);
      for (const account of rows.map(toAccount)) {
        [time, id] = [account.lastUsedAt.getTime(), account.id];
        if (await this.isSpared(account, cutoff)) continue;
        if (await this.administration.remove(account, 'purged', { status, last_used_at: time })) removed++;
      }
      if (rows.length < BATCH) break;
    }
    return removed;
  }

  /** A site must not lose its admins, and a session knows of later use than the account's row does. */
  private async isSpared({ id, status, roles }: StoredAccount, cutoff: number): Promise<boolean> {
    if (this.stopped) return true;
    if (status !== 'active') return false;
    if (roles.includes(ADMIN_ROLE)) return true;
    return (await liveSessionsOf(this.runtime.engine, id)).some(({ touchedAt }) => touchedAt > cutoff);
  }

  private ago(milliseconds: number): number {
    return Math.max(Math.floor(this.runtime.engine.clock.now() - milliseconds), -1);
  }
}
