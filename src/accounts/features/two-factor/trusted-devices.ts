import { Inject, Injectable } from '@nestjs/common';
import type { StoredAccount } from '../../core/account/account.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import type { BigIntColumn } from '../../core/database/statements.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import { randomToken, SessionRequest, Sessions, sha256, type SessionMeta } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { TRUSTED_DEVICES } from './tables.js';
import { Steps } from '../../core/steps.js';
import { loginOf, type Login } from '../../core/login/proof.js';

/** Each account has its own cookie, so that people who share a browser do not replace each other's. */
const cookieOf = (accountId: string): string => `trust_${sha256(accountId).slice(0, 8)}`;

/** The session names the row, so that both are bound to the same device key. */
const withTrust = (login: Login, id: string): Login => ({ ...login, notes: { ...login.notes, trusted: id } });

/** Browsers in which an account's logins skip the second factor. A new stamp ends the trust. */
@Injectable()
export class TrustedDevices implements FeatureHooks {
  readonly standIn = 'trustedDevice';

  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly db: AccountsDatabase,
    private readonly steps: Steps,
    private readonly sessions: Sessions,
  ) {}

  /** Trusts the browser if `finish` succeeds. It is stored first, so that no failure follows a login that has its session. */
  async trust<T>(
    request: SessionRequest,
    { id, stamp }: StoredAccount,
    login: Login,
    finish: (login: Login) => Promise<T>,
  ): Promise<T> {
    const { lifetime } = this;
    if (lifetime === 0 || !request.takesCookies) return finish(login);
    const token = randomToken(43);
    const now = Math.floor(this.sessions.clock.now());
    const row = { id: sha256(token), account_id: id, stamp, created_at: now, expires_at: now + lifetime };
    await this.steps.on(id, (_, tx) => tx.insert(TRUSTED_DEVICES, row));
    const result = await finish(withTrust(login, row.id)).catch(async (error: unknown) => {
      await this.db.delete(TRUSTED_DEVICES, { id: row.id });
      throw error;
    });
    request.cookies.set(cookieOf(id), token, lifetime);
    return result;
  }

  /** Gives the login with the trust in place of a second factor, if this browser has it. */
  async standInFor(request: SessionRequest, account: StoredAccount, login: Login): Promise<Login | undefined> {
    const id = await this.findTrust(request, account);
    return id === undefined ? undefined : withTrust({ ...login, secondFactor: this.standIn }, id);
  }

  async startingLogin({ deviceKey }: SessionRequest, _account: StoredAccount, login: Login): Promise<undefined> {
    if (deviceKey) await this.bind(login, deviceKey);
  }

  bindingSession(session: SessionMeta, deviceKey: string): Promise<void> {
    return this.bind(loginOf(session), deviceKey);
  }

  private async bind({ notes: { trusted: id } = {} }: Login, deviceKey: string): Promise<void> {
    if (id === undefined) return;
    await this.sessions.keepDeviceKey(deviceKey, this.lifetime);
    await this.db.update(TRUSTED_DEVICES, { device_key: deviceKey }, { id });
  }

  /** Gives the id of its row. */
  private async findTrust(request: SessionRequest, { id, stamp }: StoredAccount): Promise<string | undefined> {
    if (this.lifetime === 0) return undefined;
    for (const token of request.cookies.get(cookieOf(id))) {
      type Row = Record<'created_at' | 'expires_at', BigIntColumn> & { device_key: string | null };
      const where = { id: sha256(token), account_id: id, stamp };
      const [row] = await this.db.find<Row>(TRUSTED_DEVICES, 'created_at, expires_at, device_key', where);
      if (!row) continue;
      // The option may have been shortened since.
      const end = Math.min(Number(row.expires_at), Number(row.created_at) + this.lifetime);
      if (end > this.sessions.clock.now() && (row.device_key === null || (await request.provesDevice(row.device_key))))
        return where.id;
    }
    return undefined;
  }

  async isFactorGone(account: StoredAccount, { secondFactor }: Login): Promise<boolean> {
    return secondFactor === this.standIn && !(await this.findTrust(SessionRequest.require(), account));
  }

  /** A browser may have been trusted by whoever found the factor. */
  async factorRemoved({ id }: StoredAccount): Promise<void> {
    await this.db.deleteAll(TRUSTED_DEVICES, 'account_id = ?', [id]);
  }

  private get lifetime(): number {
    return this.settings.twoFactor?.trustDeviceFor ?? 0;
  }
}
