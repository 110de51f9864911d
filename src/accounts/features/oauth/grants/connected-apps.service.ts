import { Inject, Injectable } from '@nestjs/common';
import { AccountTable } from '../../../core/account/account-table.js';
import type { StoredAccount } from '../../../core/account/account.js';
import { Background } from '../../../core/background.js';
import { type AccountSettings, SETTINGS } from '../../../core/settings.js';
import { oauthOf } from '../options.js';
import { type ConnectedApp, ConnectedApps } from './connected-apps.js';

/** The apps that an account has allowed to act for it. These methods check no role. */
@Injectable()
export class ConnectedAppsService {
  /** @internal */
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly apps: ConnectedApps,
    private readonly accounts: AccountTable,
    private readonly background: Background,
  ) {}

  /** Newest first. */
  async list(accountId: string): Promise<ConnectedApp[]> {
    return this.apps.list(await this.owner(accountId));
  }

  /** Its tokens stop working at once. */
  revoke(accountId: string, appId: string): Promise<void> {
    return this.background.step(async () => this.apps.revoke((await this.owner(accountId)).id, appId));
  }

  private owner(id: string): Promise<StoredAccount> {
    oauthOf(this.settings);
    return this.accounts.require(id);
  }
}
