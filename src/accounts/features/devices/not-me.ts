import { Injectable } from '@nestjs/common';
import { AccountEvents } from '../../core/account/account-events.js';
import { AccountTable, newStamp } from '../../core/account/account-table.js';
import type { StoredAccount } from '../../core/account/account.js';
import type { Addition } from '../../core/feature-hooks.js';
import { Features } from '../../core/feature-registry.js';
import { Gate } from '../../core/login/gate.js';
import { Outbox } from '../../core/mail/outbox.js';
import { SessionRequest, Sessions } from '../../core/session-port.js';
import { Steps } from '../../core/steps.js';
import { AccountUrls } from '../../core/web/account-urls.js';

export const DAYS_REVIEWED = 30;

/** A way into the account that is new, and that its owner should know. */
export interface RecentAddition {
  /** Such as `'passkey'`. Later releases may add kinds. */
  kind: string;
  /** In the visitor's language. */
  label: string;
  addedAt: Date;
  /** The page that removes or replaces it. */
  url: string;
}

/** What a member does who has found someone else in their account. */
@Injectable()
export class NotMe {
  constructor(
    private readonly steps: Steps,
    private readonly accounts: AccountTable,
    private readonly features: Features,
    private readonly gate: Gate,
    private readonly sessions: Sessions,
    private readonly outbox: Outbox,
    private readonly events: AccountEvents,
    private readonly urls: AccountUrls,
  ) {}

  /** Ends all that has been issued to the account. The current browser stays signed in. */
  async revokeAccess(account: StoredAccount): Promise<void> {
    const request = SessionRequest.require();
    // The intruder may have copies of this browser's cookies, which the new stamp must not spare with it.
    await this.gate.renew(account, request.meta);
    const session = request.meta;
    const stamp = newStamp(session?.handle);
    await this.steps.asOwner(account, async (current, tx) => {
      await this.accounts.update(account.id, stamp, tx);
      for (const hooks of this.features.hooks) await hooks.revokingAccess?.(current, tx);
      this.events.announce('accessRevoked', current, tx);
      this.outbox.sendAfter(tx, 'accessRevoked', current);
    });
    await this.sessions.registry.revokeAllForUser(account.id, { except: session?.handle });
    if (session) await this.gate.renew({ ...account, ...stamp }, session);
  }

  /** Newest first. These are not ended, as the member may have no other way in. */
  async recentAdditions(account: StoredAccount): Promise<RecentAddition[]> {
    const since = this.sessions.clock.now() - DAYS_REVIEWED * 86_400_000;
    const all: Addition[] = [];
    for (const hooks of this.features.hooks) all.push(...((await hooks.additionsTo?.(account)) ?? []));
    return all
      .filter(({ addedAt }) => +addedAt >= since)
      .sort((a, b) => +b.addedAt - +a.addedAt)
      .map(({ route, ...addition }) => ({ ...addition, url: this.urls.path(route) }));
  }
}
