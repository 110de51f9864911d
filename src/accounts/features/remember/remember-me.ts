import { Inject, Injectable } from '@nestjs/common';
import { AccountEvents } from '../../core/account/account-events.js';
import { AccountTable } from '../../core/account/account-table.js';
import type { StoredAccount } from '../../core/account/account.js';
import type { FeatureHooks, LoginPart } from '../../core/feature-hooks.js';
import { isCurrent } from '../../core/login/admission.js';
import { Gate } from '../../core/login/gate.js';
import { LoginReports } from '../../core/login/login-reports.js';
import { factorsShownIn, type Login } from '../../core/login/proof.js';
import {
  SessionKind,
  SessionRequest,
  Sessions,
  sha256,
  type CookieKind,
  type SessionMeta,
} from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { clientIp } from '../../core/throttle/client-ip.js';
import {
  derive,
  nextToken,
  rememberedIdOf,
  RememberedLogins,
  type RememberedLogin,
  type Secret,
} from './remembered-logins.js';
import { COOKIE, secretsIn } from './cookie.js';
import { FirstUse } from './first-use.js';
import { isGraceOver } from './grace.js';

/** Issues remember-me cookies, and exchanges them for sessions. */
@Injectable()
export class RememberMe implements FeatureHooks {
  readonly cookieKind: CookieKind<SessionRequest> = {
    name: 'remember',
    order: 10,
    restore: (request) => this.restoreIfSent(request),
  };
  readonly sessionKind: SessionKind<SessionRequest> = {
    name: 'remember',
    order: 30,
    admit: (request) => this.firstUse.notice(request),
  };
  /** The requests whose restored login is being recorded. */
  private readonly announcing = new WeakSet<SessionRequest>();

  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly logins: RememberedLogins,
    private readonly firstUse: FirstUse,
    private readonly accounts: AccountTable,
    private readonly gate: Gate,
    private readonly reports: LoginReports,
    private readonly sessions: Sessions,
    private readonly events: AccountEvents,
  ) {}

  async revokingSessions(userId: string | undefined, except: SessionMeta | undefined): Promise<void> {
    const deleted = await this.logins.deleteAll(userId, rememberedIdOf(except));
    if (deleted > 0 && userId !== undefined) await this.events.record({ type: 'rememberRevoked', accountId: userId });
  }

  async startingLogin(request: SessionRequest, account: StoredAccount, login: Login): Promise<LoginPart | undefined> {
    const { rememberFor } = this.settings;
    if (!login.remember || rememberFor === 0) return undefined;
    // Such a client has nowhere to keep a second token, so its session itself lasts.
    if (request.takesIdByHeader) return { notes: { lasting: '1' }, lifetime: rememberFor };
    if (!request.takesCookies) return undefined;
    const { client, deviceKey } = request;
    if (deviceKey) await this.sessions.keepDeviceKey(deviceKey, rememberFor);
    const { id, series, token } = await this.logins.create(account, client, rememberFor, login, deviceKey);
    return {
      notes: { remember: id },
      succeeded: () => request.cookies.set(COOKIE, `${series}.${token}`, rememberFor),
      // It would otherwise be listed as a device.
      failed: () => this.logins.delete([id]).catch(() => undefined),
    };
  }

  async bindingSession(session: SessionMeta, deviceKey: string): Promise<void> {
    const id = rememberedIdOf(session);
    const login = id === undefined ? undefined : await this.logins.find(id);
    if (!login) return;
    await this.sessions.keepDeviceKey(deviceKey, this.settings.rememberFor);
    // The browser has had no reason to use its token yet, so whoever did has a copy.
    if (login.salt !== '' || !(await this.logins.bind(login, deviceKey))) await this.end(login);
  }

  private restoreIfSent(request: SessionRequest): Promise<boolean> | undefined {
    const secrets = secretsIn(request);
    if (secrets.length === 0 || this.settings.rememberFor === 0 || !request.restore.isAllowed) return undefined;
    return this.restore(request, secrets);
  }

  async factorRemoved({ id }: StoredAccount, hasUsedIt: (login: Login) => boolean): Promise<void> {
    const own = rememberedIdOf(SessionRequest.current()?.meta);
    const opened = (await this.logins.listFor(id)).filter((login) => login.id !== own && hasUsedIt(login.factors));
    if (opened.length > 0) await this.endAll(id, new Set(opened.map((login) => login.id)));
  }

  /** Ends the remembered login with its session. */
  end({ id, accountId }: Pick<RememberedLogin, 'id' | 'accountId'>): Promise<void> {
    return this.endAll(accountId, new Set([id]));
  }

  private async endAll(accountId: string, ids: ReadonlySet<string>): Promise<void> {
    if ((await this.logins.delete(ids)) > 0) await this.events.record({ type: 'rememberRevoked', accountId });
    await this.sessions.revokeWhere(accountId, (session) => ids.has(rememberedIdOf(session) ?? ''));
  }

  private async restore(request: SessionRequest, secrets: Secret[]): Promise<boolean> {
    const secret = secrets.length > 1 ? await this.chooseCookie(secrets) : secrets[0];
    if (!secret) return false;
    const found = await this.logins.find(sha256(secret.series));
    if (found && !(await this.isOnItsDevice(request, found))) return false;
    const rejoined = found && !found.rotation.isUnseen && (await this.firstUse.rejoin(request, found, secret.token));
    if (rejoined === 'joined') return false;
    if (found && rejoined === 'copied') await this.reportTheft(found);
    const exchange = found && !rejoined && (await this.exchange(request, found, secret.token));
    if (!exchange) {
      request.cookies.expire(COOKIE);
      return false;
    }
    const { account, remembered, spent } = exchange;
    const { id, salt, expiresAt, factors } = remembered;
    const lifetime = Math.max(expiresAt - this.sessions.clock.now(), 1);
    request.cookies.set(COOKIE, `${secret.series}.${nextToken(spent, salt)}`, lifetime);
    const outcome = await this.gate.restore(
      request,
      account,
      {
        method: 'remember',
        secondFactor: factors.secondFactor && 'remembered',
        factorId: factors.factorId,
        restoredFrom: [...new Set(factorsShownIn(factors))],
        notes: { remember: id, awaitsToken: remembered.tokenHash },
      },
      {
        id: derive(spent, salt, 'session') + derive(spent, id, 'session'),
        mayRevive: remembered.rotation.isUnseen,
        replaces: (session) => rememberedIdOf(session) === id,
      },
    );
    if (outcome === 'refused') {
      // The app would otherwise be asked again at every request of this browser.
      await this.end(remembered);
      request.cookies.expire(COOKIE);
      return false;
    }
    const created = outcome === 'created';
    // Whoever ends a remembered login looks for its session afterwards, so one of us sees the other.
    if (!(await this.logins.find(id))) await request.signOut();
    else if (created) await this.announce(request, account);
    return created;
  }

  /** Without the proof nothing stored changes, as the browser may be able to sign again in a moment. */
  private async isOnItsDevice(request: SessionRequest, { deviceKey }: RememberedLogin): Promise<boolean> {
    const isProven = deviceKey === undefined || (await request.provesDevice(deviceKey));
    if (isProven === undefined) request.cookies.expire(COOKIE);
    else if (!isProven) request.cookies.expireAtLoginOrLogout(COOKIE);
    return isProven === true;
  }

  /** A failure here ends the session but not the remembered login, so that the next request can try again. */
  private async announce(request: SessionRequest, account: StoredAccount): Promise<void> {
    this.announcing.add(request);
    await this.reports
      .announce(request, account, { method: 'remember' })
      .finally(() => this.announcing.delete(request));
  }

  /** Of several cookies, the one whose login is live. None if two are, as one may have been planted. */
  private async chooseCookie(secrets: Secret[]): Promise<Secret | undefined> {
    const found = await Promise.all(
      secrets.map(async (secret) => ({ secret, remembered: await this.logins.find(sha256(secret.series)) })),
    );
    const live = found.filter(({ remembered }) => remembered);
    if (new Set(live.map(({ secret }) => secret.series)).size > 1) return undefined;
    const current = live.find(({ secret, remembered }) => remembered?.tokenHash === sha256(secret.token));
    return (current ?? live[0] ?? found[0])?.secret;
  }

  /** Gives the remembered login as it is after this request or an earlier one has `spent` the token before its current one. */
  private async exchange(request: SessionRequest, found: RememberedLogin, token: string) {
    const account = await this.accounts.byId(found.accountId);
    if (!account || !isCurrent(account, found)) return undefined;
    const isCurrentToken = found.tokenHash === sha256(token);
    if (isCurrentToken) await this.logins.rotate(found, token, request.client);
    const remembered = isCurrentToken ? await this.logins.find(found.id) : found;
    if (!remembered) return undefined;
    const { tokenHash, salt, rotation, rotatedAt, readAt } = remembered;
    const isPrevious = (it: string): boolean => tokenHash === sha256(nextToken(it, salt));
    const isInGrace = !isGraceOver(rotatedAt, rotation, readAt);
    // A rendering server cannot pass the next token on, so the browser keeps sending this one.
    if (isPrevious(token) && (rotation.isUnseen ?? isInGrace)) return { remembered, account, spent: token };
    const next = rotation.formerSalt === undefined ? undefined : nextToken(token, rotation.formerSalt);
    if (next && isPrevious(next) && isInGrace) return { remembered, account, spent: next };
    await this.reportTheft(remembered);
    return undefined;
  }

  private async reportTheft(remembered: RememberedLogin): Promise<void> {
    await this.end(remembered);
    await this.events.report('rememberTheft', { accountId: remembered.accountId, address: clientIp() });
  }

  async sessionsEnding(sessions: readonly SessionMeta[]): Promise<void> {
    const remembered = sessions.filter((session) => rememberedIdOf(session) !== undefined);
    const userId = remembered[0]?.userId;
    const request = SessionRequest.current();
    if (userId === undefined || (request && this.announcing.has(request))) return;
    const ids = new Set(remembered.flatMap((session) => rememberedIdOf(session) ?? []));
    const handles = new Set(remembered.map(({ handle }) => handle));
    if ((await this.logins.delete(ids)) > 0) {
      // A parallel request may just have exchanged a token for a new session.
      await this.sessions.revokeWhere(
        userId,
        (other) => ids.has(rememberedIdOf(other) ?? '') && !handles.has(other.handle),
      );
    }
    if (request?.meta && handles.has(request.meta.handle)) request.cookies.expire(COOKIE);
  }
}
