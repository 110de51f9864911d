import { Inject, Injectable } from '@nestjs/common';
import { Runtime } from '../../http/runtime.js';
import { liveSessionsOf } from '../../session/revocation.js';
import { withJitter } from '../../session/sweeper.js';
import { type AccountStatus, type StoredAccount } from '../account.js';
import { SETTINGS, type AccountSettings } from '../accounts.settings.js';
import { Background } from '../background.js';
import { LINK_LIFETIMES } from '../mail/links.js';
import { MAX_APPLICATION_AGE } from '../registration/applications.js';
import { ACCOUNT_COLUMNS, toAccount, type AccountRow } from '../storage/account-rows.js';
import { AccountsDatabase } from '../storage/accounts-database.js';
import { Administration } from './administration.js';
import { Admins } from './admins.js';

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
    private readonly admins: Admins,
    private readonly background: Background,
  ) {}

  start(): void {
    const { sweepInterval } = this.runtime.settings;
    if (sweepInterval === 0 || this.stopped) return;
    const work = (): Promise<number> => this.sweep(() => !this.stopped).finally(() => this.start());
    const sweep = (): void => this.background.runDetached('Sweeping accounts', work);
    this.timer = setTimeout(sweep, withJitter(sweepInterval)).unref();
  }

  stop(): void {
    this.stopped = true;
    clearTimeout(this.timer);
  }

  /** Only the timer's sweep gives way to a shutdown: the app may call for one in its own shutdown hook. */
  async sweep(goOn = () => true): Promise<number> {
    const { purgeIdleAfter } = this.settings;
    let removed = 0;
    for (const table of ['links', 'remembered', 'counters'] as const) {
      removed += await this.db.deleteAll(table, 'expires_at <= ?', [this.ago(0)], goOn);
    }
    removed += await this.purge('unverified', this.ago(MAX_APPLICATION_AGE), goOn);
    return removed + (purgeIdleAfter === undefined ? 0 : await this.purgeIdle(purgeIdleAfter, goOn));
  }

  /** Suspended accounts stay, as a purge would free their name and address. */
  async purgeIdle(idleFor: number, goOn = () => true): Promise<number> {
    const applications = await this.purge('unverified', this.ago(Math.min(idleFor, LINK_LIFETIMES.verify)), goOn);
    const cutoff = this.ago(idleFor);
    return applications + (await this.purge('pending', cutoff, goOn)) + (await this.purge('active', cutoff, goOn));
  }

  private async purge(status: AccountStatus, cutoff: number, goOn: () => boolean): Promise<number> {
    const idle = 'status = ? AND last_used_at <= ? AND last_used_at >= ? AND (last_used_at > ? OR id > ?)';
    const rest = `WHERE ${idle} ORDER BY last_used_at, id LIMIT ${BATCH}`;
    let [removed, time, id] = [0, 0, ''];
    while (goOn()) {
      const rows = await this.db.select<AccountRow>('accounts', ACCOUNT_COLUMNS, rest, [
        status,
        cutoff,
        time,
        time,
        id,
      ]);
      for (const row of rows) {
        const account = toAccount(row);
        [time, id] = [account.lastUsedAt.getTime(), account.id];
        if (!goOn() || (await this.isSpared(account, cutoff))) continue;
        const unchanged = { status, last_used_at: time, roles: row.roles };
        if (await this.administration.remove(account, 'purged', unchanged)) removed++;
      }
      if (rows.length < BATCH) break;
    }
    return removed;
  }

  /** A site must not lose its admins, and a session knows of later use than the account's row does. */
  private async isSpared({ id, status, roles }: StoredAccount, cutoff: number): Promise<boolean> {
    if (status !== 'active') return false;
    if (this.admins.includeAdmin(roles)) return true;
    return (await liveSessionsOf(this.runtime.engine, id)).some(({ touchedAt }) => touchedAt > cutoff);
  }

  private ago(milliseconds: number): number {
    return Math.max(Math.floor(this.runtime.engine.clock.now() - milliseconds), -1);
  }
}
