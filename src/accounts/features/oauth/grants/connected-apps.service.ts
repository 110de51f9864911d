import { Inject, Injectable } from '@nestjs/common';
import { AccountTable } from '../../../core/account/account-table.js';
import type { StoredAccount } from '../../../core/account/account.js';
import { Background } from '../../../core/background.js';
import { SessionRequest } from '../../../core/session-port.js';
import { type AccountSettings, SETTINGS } from '../../../core/settings.js';
import { oauthOf } from '../options.js';
import { type ConnectedApp, ConnectedApps } from './connected-apps.js';

function requestOf(accountId: string): SessionRequest | undefined {
  const request = SessionRequest.current();
  return request?.ownerId === accountId ? request : undefined;
}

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

  /** Newest first. A request that is limited to one organization is shown no app of its account in another. */
  async list(accountId: string): Promise<ConnectedApp[]> {
    const account = await this.owner(accountId);
    const { confinedTo, onlyOrganization: only } = requestOf(account.id) ?? {};
    const all = await this.apps.list(account, confinedTo);
    return all.filter(({ organization }) => only === undefined || !organization || organization.id === only);
  }

  /** Its tokens stop working at once. */
  revoke(accountId: string, appId: string): Promise<void> {
    return this.background.step(async () => {
      const { id } = await this.owner(accountId);
      await this.apps.revoke(id, appId, requestOf(id)?.confinedTo);
    });
  }

  private owner(id: string): Promise<StoredAccount> {
    oauthOf(this.settings);
    return this.accounts.require(id);
  }
}
