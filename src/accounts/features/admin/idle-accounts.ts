import { Inject, Injectable } from '@nestjs/common';
import { AccountRemoval } from '../../core/account/account-removal.js';
import type { StoredAccount } from '../../core/account/account.js';
import { Admins } from '../../core/account/admins.js';
import { SIGN_UP_LIFETIME } from '../../core/account/sign-up-rules.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import { actorIdOf, Sessions } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';

/** Deletes accounts that nobody uses. */
@Injectable()
export class IdleAccounts implements FeatureHooks {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly removal: AccountRemoval,
    private readonly admins: Admins,
    private readonly sessions: Sessions,
  ) {}

  async sweep(goOn: () => boolean): Promise<number> {
    const { purgeIdleAfter } = this.settings;
    return purgeIdleAfter === undefined ? 0 : this.purge(purgeIdleAfter, goOn);
  }

  /** Suspended accounts stay, as a purge would free their name and email address. */
  async purge(idleFor: number, goOn = () => true): Promise<number> {
    const { removal } = this;
    const signUps = await removal.purge('unverified', Math.min(idleFor, SIGN_UP_LIFETIME), goOn);
    const pending = await removal.purge('pending', idleFor, goOn);
    return signUps + pending + (await removal.purge('active', idleFor, goOn, (...given) => this.mustStay(...given)));
  }

  /** A site must not lose its admins, and a member's own session knows of later use than the account's row does. */
  private async mustStay(account: StoredAccount, cutoff: number): Promise<boolean> {
    if (await this.admins.mayHave(account)) return true;
    const own = (await this.sessions.liveSessionsOf(account.id)).filter((session) => actorIdOf(session) === undefined);
    return own.some(({ touchedAt }) => touchedAt > cutoff);
  }
}
