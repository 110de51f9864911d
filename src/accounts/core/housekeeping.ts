import { Injectable } from '@nestjs/common';
import { Background } from './background.js';
import { AccountsDatabase } from './database/accounts-database.js';
import { Features } from './feature-registry.js';
import { SessionRequest, Sessions, withJitter } from './session-port.js';
import { clearTimeout, setTimeout } from '../../timers.js';

/** Removes what has expired, in small steps and off the request path. */
@Injectable()
export class Housekeeping {
  private timer?: NodeJS.Timeout;
  private stopped = false;
  private isWanted = false;

  constructor(
    private readonly sessions: Sessions,
    private readonly db: AccountsDatabase,
    private readonly features: Features,
    private readonly background: Background,
  ) {}

  start(delay?: number): void {
    const { sweepInterval } = this.sessions.settings;
    if (sweepInterval === 0 || this.stopped) return;
    const work = (): Promise<number> =>
      this.sweep(() => !this.stopped, false).finally(() => this.start(this.isWanted ? 0 : undefined));
    const sweep = (): void => {
      this.timer = undefined;
      this.isWanted = false;
      this.background.runDetached('Sweeping accounts', work);
    };
    this.timer = setTimeout(sweep, delay ?? withJitter(sweepInterval)).unref();
  }

  /** Brings the timer's next sweep forward. It follows one that is running. */
  sweepSoon(): void {
    this.isWanted = true;
    if (!this.timer) return;
    clearTimeout(this.timer);
    SessionRequest.outside(() => this.start(0));
  }

  stop(): void {
    this.stopped = true;
    clearTimeout(this.timer);
  }

  /** Only the timer's sweep gives way to a shutdown: the app may call for one in its own shutdown hook. */
  async sweep(goOn = () => true, isAskedFor = true): Promise<number> {
    const now = Math.floor(this.sessions.clock.now());
    let removed = 0;
    for (const table of await this.db.tables()) {
      const { expiry, keptFor = 0 } = table;
      if (expiry) removed += await this.db.deleteAll(table, `${expiry} <= ?`, [now - keptFor], goOn);
    }
    for (const hooks of this.features.hooks) removed += (await hooks.sweep?.(goOn, isAskedFor)) ?? 0;
    return removed;
  }
}
