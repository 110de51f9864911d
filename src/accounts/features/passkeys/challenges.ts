import { Injectable } from '@nestjs/common';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import { Clock, randomToken, SessionRequest, sha256 } from '../../core/session-port.js';
import { Throttle } from '../../core/throttle/throttle.js';
import { CHALLENGES } from './passkey-table.js';

export const CHALLENGE_LIFETIME = 600_000;

/** Names the browser. A guest's session could do that too, but it would stay stored for much longer. */
const COOKIE = 'passkey';

const cookiesOf = (request: SessionRequest): string[] =>
  request.cookies.get(COOKIE).filter((value) => /^[\w-]{43}$/.test(value));

const idOf = (purpose: string, client: string, challenge: string): string =>
  sha256(JSON.stringify([purpose, client, challenge]));

/** What a passkey has to sign. Each works once, for the client that asked, and leaves those of other tabs good. */
@Injectable()
export class Challenges {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly throttle: Throttle,
    private readonly clock: Clock,
  ) {}

  /** Gives it in base64url. One for a login is tied to the browser, as another tab may replace the session. */
  async issue(purpose: string, tiedTo: 'session' | 'browser'): Promise<string> {
    await this.throttle.challenge();
    const request = SessionRequest.require();
    let client = request.meta?.handle ?? '';
    if (tiedTo === 'browser' && request.takesCookies) {
      client = cookiesOf(request)[0] ?? randomToken(43);
      request.cookies.set(COOKIE, client, CHALLENGE_LIFETIME);
    }
    // A multiple of four characters, so that it comes back from its bytes as the same text.
    const challenge = randomToken(44);
    const expiry = Math.floor(this.clock.now()) + CHALLENGE_LIFETIME;
    await this.db.insert(CHALLENGES, { id: idOf(purpose, client, challenge), expires_at: expiry });
    return challenge;
  }

  /** Of parallel calls, exactly one gives `true`. */
  async trySpend(purpose: string, challenge: string): Promise<boolean> {
    const request = SessionRequest.require();
    const remove = (table: string): string => `DELETE FROM ${table} WHERE id = ? AND expires_at > ?`;
    for (const client of new Set([...cookiesOf(request), request.meta?.handle ?? '', ''])) {
      const values = [idOf(purpose, client, challenge), Math.floor(this.clock.now())];
      if ((await this.db.change(CHALLENGES, remove, values)) > 0) return true;
    }
    return false;
  }
}
