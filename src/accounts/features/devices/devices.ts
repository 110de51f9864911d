import { Injectable } from '@nestjs/common';
import type { StoredAccount } from '../../core/account/account.js';
import { isCurrent } from '../../core/login/admission.js';
import { noteOf } from '../../core/login/notes.js';
import { actorIdOf, SessionRequest, Sessions } from '../../core/session-port.js';
import { RememberMe } from '../remember/remember-me.js';
import { rememberedIdOf, RememberedLogins } from '../remember/remembered-logins.js';
import { byLastUse } from './device-pages.js';
import { claimOf } from '../../core/login/proof.js';

/** A live session, or a remembered browser whose session has timed out. */
export interface Device {
  /** Names it for `revokeDevice()`. It is no credential. */
  handle: string;
  /** Whether it has made the current request. */
  current: boolean;
  remembered: boolean;
  /** With the option `deviceBinding`: whether it is bound to a key of its device. */
  deviceBound?: boolean;
  createdAt: Date;
  lastUsedAt: Date;
  address: string | undefined;
  userAgent: string | undefined;
  /** Only for an impersonation: the admin who acts as the member. */
  actorId?: string;
}

@Injectable()
export class Devices {
  constructor(
    private readonly sessions: Sessions,
    private readonly logins: RememberedLogins,
    private readonly remember: RememberMe,
  ) {}

  async list(account: StoredAccount): Promise<Device[]> {
    // A crash can leave sessions that a new stamp has voided, even those of a deleted account that had this id.
    const sessions = (await this.sessions.liveSessionsOf(account.id)).filter((it) => isCurrent(account, claimOf(it)));
    const logins = (await this.logins.listFor(account.id)).filter(({ stamp }) => isCurrent(account, { stamp }));
    const own = SessionRequest.current()?.meta?.handle;
    const loginIds = new Set<string | undefined>(logins.map((login) => login.id));
    const actors = new Map(sessions.map((meta) => [meta.handle, actorIdOf(meta)]));
    const withSession = new Set(sessions.map(rememberedIdOf));
    const live = sessions.map((meta) => ({
      ...meta,
      deviceKey: meta.binding?.key,
      remembered: noteOf(meta, 'lasting') !== undefined || loginIds.has(rememberedIdOf(meta)),
    }));
    const timedOut = logins
      .filter((login) => !withSession.has(login.id))
      .map((login) => ({ ...login, ...login.client, handle: login.id, touchedAt: login.rotatedAt, remembered: true }));
    return [...live, ...timedOut]
      .map(({ handle, remembered, deviceKey, createdAt, touchedAt, address, userAgent }) => ({
        handle,
        current: handle === own,
        remembered,
        ...(this.sessions.settings.deviceBinding && { deviceBound: deviceKey !== undefined }),
        createdAt: new Date(createdAt),
        lastUsedAt: new Date(touchedAt),
        // A member is not shown an admin's IP address or browser.
        ...(actors.get(handle) === undefined
          ? { address, userAgent }
          : { address: undefined, userAgent: undefined, actorId: actors.get(handle) }),
      }))
      .sort(byLastUse);
  }

  /** Ends the account's sessions and remembered logins, but for the session whose handle is `except`. */
  async revokeAll(accountId: string, except?: string): Promise<void> {
    await this.sessions.registry.revokeAllForUser(accountId, { except });
  }

  async revoke(accountId: string, handle: string): Promise<boolean> {
    const login = /^[\da-f]{64}$/.test(handle) ? await this.logins.find(handle) : undefined;
    if (login?.accountId !== accountId) return this.sessions.registry.revoke(handle, accountId);
    await this.remember.end(login);
    return true;
  }
}
