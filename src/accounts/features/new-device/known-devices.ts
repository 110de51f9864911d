import { Injectable } from '@nestjs/common';
import type { StoredAccount } from '../../core/account/account.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import type { Transaction } from '../../core/database/transaction.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import { Outbox } from '../../core/mail/outbox.js';
import { Clock, randomToken, sha256, SessionRequest } from '../../core/session-port.js';
import { networkOf } from '../../core/throttle/client-ip.js';
import { mailValues } from './mail-values.js';
import { KNOWN_DEVICES } from './tables.js';
import { Steps } from '../../core/steps.js';

const COOKIE = 'device';
/** The longest that browsers keep a cookie. Each login renews it. */
const COOKIE_LIFETIME = 400 * 86_400_000;
const MAX_DEVICES = 50;

/** What tells this client from others. One cookie serves every account that uses the browser, and opens none. */
function markOf(request: SessionRequest, newToken?: string): string {
  const { address = '', userAgent = '' } = request.client;
  if (!request.takesCookies) return JSON.stringify([networkOf(address), userAgent]);
  const sent = request.cookies.get(COOKIE).find((value) => /^[\w-]{32}$/.test(value));
  // Both clicks of a double click bring the same session id, and so count as one browser.
  const token = newToken ?? sent ?? sha256(`device ${request.sentId ?? randomToken(32)}`).slice(0, 32);
  request.cookies.set(COOKIE, token, COOKIE_LIFETIME);
  return token;
}

const idOf = (account: StoredAccount, request: SessionRequest, newToken?: string): string =>
  sha256(`${account.id} ${markOf(request, newToken)}`);

/** Remembers the browsers that an account has logged in from, and tells its owner of a new one. */
@Injectable()
export class KnownDevices implements FeatureHooks {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly steps: Steps,
    private readonly outbox: Outbox,
    private readonly clock: Clock,
  ) {}

  async loggedIn(request: SessionRequest, account: StoredAccount): Promise<void> {
    const id = idOf(account, request);
    const now = Math.floor(this.clock.now());
    if (await this.db.update(KNOWN_DEVICES, { used_at: now }, { id })) return;
    const values = await mailValues(request);
    // Two first logins take turns, so that only one of them is the first.
    await this.steps.run([account.id], async ([current], tx) => {
      if (current && (await this.add(id, account.id, now, tx)))
        this.outbox.sendAfter(tx, 'newDevice', { ...current, language: account.language }, { values });
    });
  }

  /** An intruder who comes back must cause a mail again, also with a copy of this browser's cookie. */
  async revokingAccess(account: StoredAccount, tx: Transaction): Promise<void> {
    await tx.deleteAll(KNOWN_DEVICES, 'account_id = ?', [account.id]);
    // One browser stays known, or the intruder's login would count as the first.
    const id = idOf(account, SessionRequest.require(), randomToken(32));
    await this.add(id, account.id, Math.floor(this.clock.now()), tx);
  }

  /** Gives whether it is new to an account that has others. */
  private async add(id: string, accountId: string, now: number, tx: Transaction): Promise<boolean> {
    const others = await tx.select<{ id: string }>(KNOWN_DEVICES, 'id', 'WHERE account_id = ? ORDER BY used_at DESC', [
      accountId,
    ]);
    if (!(await tx.insert(KNOWN_DEVICES, { id, account_id: accountId, created_at: now, used_at: now }))) return false;
    for (const oldest of others.slice(MAX_DEVICES - 1)) await tx.delete(KNOWN_DEVICES, { id: oldest.id });
    return others.length > 0;
  }
}
