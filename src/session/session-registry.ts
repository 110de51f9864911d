import { Injectable } from '@nestjs/common';
import { Engine } from './engine.js';
import { toUserId, type UserId } from './lifecycle.js';
import type { SessionMeta } from './records/stored-session.js';
import { expiryOf } from './records/timeouts.js';
import { endSessions, liveSessionsOf } from './revocation.js';
import { removeInBatches } from './sweeper.js';
import { isSessionId, keyOf } from './ids.js';

export interface SessionInfo {
  /** Names the session for `revoke()`, and equals `session.handle`. It is no credential. */
  handle: string;
  createdAt: Date;
  /** Exact to within `touchInterval`. */
  lastUsedAt: Date;
  expiresAt: Date;
  /** As they were at login. */
  address: string | undefined;
  userAgent: string | undefined;
}

/**
 * Everyone's sessions, on all instances.
 *
 * @example
 * await registry.revokeAllForUser(session.userId, { except: session.handle });
 */
@Injectable()
export class SessionRegistry {
  /** @internal */
  constructor(private readonly engine: Engine) {}

  /** Most recently used first. */
  async listForUser(userId: UserId): Promise<SessionInfo[]> {
    const sessions = await liveSessionsOf(this.engine, toUserId(userId));
    return sessions
      .sort((a, b) => b.touchedAt - a.touchedAt)
      .map((meta) => ({
        handle: meta.handle,
        createdAt: new Date(meta.createdAt),
        lastUsedAt: new Date(meta.touchedAt),
        expiresAt: new Date(expiryOf(meta, this.engine.settings)),
        address: meta.address,
        userAgent: meta.userAgent,
      }));
  }

  /** Gives `false` if that user has no such session, so a handle from a form cannot end someone else's. */
  async revoke(handle: string, userId: UserId): Promise<boolean> {
    return (await endSessions(this.engine, toUserId(userId), 'revoked', (meta) => meta.handle === handle)) > 0;
  }

  /** `except` is the handle or the id of a session to spare. Gives the number of sessions ended. */
  async revokeAllForUser(userId: UserId, { except }: { except?: string } = {}): Promise<number> {
    const user = toUserId(userId);
    const kept = except === undefined ? undefined : await this.identify(user, except);
    for (const hook of this.engine.hooks.revoking) await hook(user, kept);
    return endSessions(this.engine, user, 'revoked', ({ handle }) => handle !== kept?.handle);
  }

  /** Ends every session of this namespace, guests' too. Gives their number. */
  async revokeAll(): Promise<number> {
    for (const hook of this.engine.hooks.revoking) await hook(undefined, undefined);
    return removeInBatches((limit) => this.engine.store.clear(limit));
  }

  /** The live sessions, guests' too. */
  count(): Promise<number> {
    return this.engine.store.count(this.engine.clock.now());
  }

  /** Removes expired records now, and gives their number. */
  sweep(): Promise<number> {
    const now = this.engine.clock.now();
    return removeInBatches((limit) => this.engine.store.sweep(now, limit));
  }

  private async identify(userId: string, handleOrId: string): Promise<SessionMeta | undefined> {
    const key = isSessionId(handleOrId) ? keyOf(handleOrId) : undefined;
    const sessions = await this.engine.records.listFor(userId);
    return sessions.find((session) => session.key === key || session.meta.handle === handleOrId)?.meta;
  }
}
