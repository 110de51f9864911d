import { Injectable } from '@nestjs/common';
import { AccountLoader } from '../account/account-loader.js';
import type { StoredAccount } from '../account/account.js';
import { Visits } from '../account/visits.js';
import { Background } from '../background.js';
import type { TokenKind } from '../feature-hooks.js';
import { Features } from '../feature-registry.js';
import { Sessions, type SessionArrival, type SessionMeta, type SessionRequest, type Token } from '../session-port.js';
import { Admission } from './admission.js';
import { AppLoginHooks } from './app-login-hooks.js';
import { Gate } from './gate.js';
import { claimOf } from './proof.js';

/** A visit is stored at most this often. */
const USE_RESOLUTION = 3_600_000;

/** Takes each credential that a request brings to its account, and through the admission check. */
@Injectable()
export class AccountCredentials {
  private readonly touching = new Set<string>();

  constructor(
    private readonly sessions: Sessions,
    private readonly features: Features,
    private readonly loader: AccountLoader,
    private readonly visits: Visits,
    private readonly admission: Admission,
    private readonly gate: Gate,
    private readonly app: AppLoginHooks,
    private readonly background: Background,
  ) {}

  /** Gives the sessions the kinds of credential that features bring. Call it once the features are connected. */
  connect(): void {
    const { sessions } = this;
    sessions.addSession({
      name: 'session',
      order: 10,
      admit: (request, arrival) => {
        const { meta } = request;
        return meta?.userId === undefined ? undefined : this.admitSession(request, meta, meta.userId, arrival);
      },
    });
    for (const { tokenKind, cookieKind, sessionKind } of this.features.hooks) {
      if (cookieKind) sessions.addCookie(cookieKind);
      if (sessionKind) sessions.addSession(sessionKind);
      if (!tokenKind) continue;
      const { name, prefix } = tokenKind;
      sessions.addBearer({ name, prefix, authenticate: (request, text) => this.admitToken(request, tokenKind, text) });
    }
  }

  private async admitSession(
    request: SessionRequest,
    session: SessionMeta,
    userId: string,
    arrival: SessionArrival,
  ): Promise<void> {
    const { ownerRow, isLogin = false } = arrival;
    const found = this.loader.joined(userId, ownerRow) ?? (await this.loader.load(userId));
    const claim = claimOf(session);
    if (!found)
      return claim.stamp === undefined && (await this.sessions.hasOtherUsers()) ? undefined : request.signOut();
    const { account } = found;
    // No stamp voids such a session, so it may have outlived the suspension while the session store was down.
    if (account.awaitsReinstating && claim.stamp === undefined) return request.signOut();
    const checking = this.admission.check(account, claim, request);
    const verdict = typeof checking === 'string' ? checking : await checking;
    if (verdict === 'ended') return request.signOut();
    if (verdict === 'lacksFactor') return this.gate.sendBack(request, account, session);
    request.loadedAccount = account;
    this.gate.barRoles(request, account, claim);
    if (request.isOnlyChecking) return;
    if (request.actorId === undefined && this.noteVisit(account, isLogin)) await this.background.beforeAnswer();
    const source = this.loader.keptSource(found);
    if (source) await request.attachKeptData(source, isLogin);
    if (isLogin) await this.app.afterLogin(account, request);
  }

  /** A token cannot show a factor, so one whose owner has yet to set up a required one leaves a guest. */
  private async admitToken(request: SessionRequest, kind: TokenKind, text: string): Promise<Token | undefined> {
    const found = await kind.find(text, request);
    if (!found) return undefined;
    const { owner } = found;
    if (owner) {
      if ((await this.admission.check(owner.account, owner.claim, request)) !== 'admitted') return undefined;
      request.loadedAccount = owner.account;
      this.gate.barRoles(request, owner.account, owner.claim);
    }
    // The account is noted too, or a purge would take one that only scripts use.
    const writes = [found.noteUse(), owner && this.noteVisit(owner.account, false)];
    if (writes.includes(true)) await this.background.beforeAnswer();
    return found.token;
  }

  /** Gives whether it began a write. */
  private noteVisit(account: StoredAccount, isLogin: boolean): boolean {
    const { id, lastSeenAt } = account;
    const isDue = isLogin || !lastSeenAt || this.sessions.clock.now() - lastSeenAt.getTime() >= USE_RESOLUTION;
    if (!isDue || this.touching.has(id)) return false;
    this.touching.add(id);
    this.background.run('Noting the use of an account', () =>
      this.visits.record(account).finally(() => this.touching.delete(id)),
    );
    return true;
  }
}
