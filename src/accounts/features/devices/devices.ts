import { Injectable } from '@nestjs/common';
import type { StoredAccount } from '../../core/account/account.js';
import { noteOf } from '../../core/login/notes.js';
import { SessionMeta, SessionRequest, Sessions } from '../../core/session-port.js';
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
  createdAt: Date;
  lastUsedAt: Date;
  address: string | undefined;
  userAgent: string | undefined;
}

@Injectable()
export class Devices {
  constructor(
    private readonly sessions: Sessions,
    private readonly logins: RememberedLogins,
    private readonly remember: RememberMe,
  ) {}

  async list({ id, stamp, spared }: StoredAccount): Promise<Device[]> {
    // A crash can leave sessions that a new stamp has voided, even those of a deleted account that had this id.
    const isGood = (meta: SessionMeta): boolean => (claimOf(meta).stamp ?? stamp) === stamp || meta.handle === spared;
    const sessions = (await this.sessions.liveSessionsOf(id)).filter(isGood);
    const logins = (await this.logins.listFor(id)).filter((login) => login.stamp === stamp);
    const own = SessionRequest.current()?.meta?.handle;
    const loginIds = new Set<string | undefined>(logins.map((login) => login.id));
    const withSession = new Set(sessions.map(rememberedIdOf));
    const live = sessions.map((meta) => ({
      ...meta,
      remembered: noteOf(meta, 'lasting') !== undefined || loginIds.has(rememberedIdOf(meta)),
    }));
    const timedOut = logins
      .filter((login) => !withSession.has(login.id))
      .map((login) => ({ ...login, ...login.client, handle: login.id, touchedAt: login.rotatedAt, remembered: true }));
    return [...live, ...timedOut]
      .map(({ handle, remembered, createdAt, touchedAt, address, userAgent }) => ({
        handle,
        current: handle === own,
        remembered,
        createdAt: new Date(createdAt),
        lastUsedAt: new Date(touchedAt),
        address,
        userAgent,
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
