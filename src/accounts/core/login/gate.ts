import { Inject, Injectable } from '@nestjs/common';
import { LatchkeyError } from '../../../errors.js';
import { AccountTable } from '../account/account-table.js';
import { toPublic, type Account, type StoredAccount } from '../account/account.js';
import type { LoginPart, OwedFactor } from '../feature-hooks.js';
import { Features } from '../feature-registry.js';
import { Clock, SessionRequest, Sessions, type Notes, type SessionMeta, type SharedLogin } from '../session-port.js';
import { SETTINGS, type AccountSettings } from '../settings.js';
import { Texts } from '../texts/texts.js';
import { AccountUrls } from '../web/account-urls.js';
import { missedSessionOf } from '../web/form-receipts.js';
import { destinationOf } from './guest-notes.js';
import { refuseImpersonator } from './impersonator.js';
import { LoginReports, switchedBy } from './login-reports.js';
import { confirmationNotes, confirmedAt, loginOf, proofNotes, type Login } from './proof.js';

const PENDING_FOR = 600_000;

const REFUSAL_BY_STATUS = {
  unverified: 'EMAIL_UNVERIFIED',
  pending: 'APPROVAL_PENDING',
  suspended: 'ACCOUNT_SUSPENDED',
} as const;

/** A login that waits for its second factor. Its session has no user. */
export interface PendingLogin {
  readonly account: StoredAccount;
  readonly login: Login;
  /** The account had no factor at the first step, and may set one up. */
  readonly isSetup: boolean;
  /** Where a browser goes on, if the login came of a session that was signed in. */
  readonly resumeAt?: string;
}

/** What the gate makes of a first factor: the login as the session records it, or the factor that is still owed. */
type Verdict = { login: Login; owed?: undefined } | { owed: OwedFactor };

/** As it is stored in the note `pending`. */
type PendingNote = Omit<PendingLogin, 'account'> & { accountId: string; stamp: string; until: number };

/** Every way in ends here, with an account and how it was proven. This alone decides whether a session follows. */
@Injectable()
export class Gate {
  private readonly passportLogins = new WeakMap<SessionRequest, Login>();

  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly features: Features,
    private readonly accounts: AccountTable,
    private readonly clock: Clock,
    private readonly urls: AccountUrls,
    private readonly reports: LoginReports,
    private readonly texts: Texts,
    private readonly sessions: Sessions,
  ) {
    sessions.listen({
      passportLogin: (request, userId) => this.vetPassportLogin(request, userId),
      appLogin: (request, userId) => this.noteAppLogin(request, userId),
    });
  }

  /** Signs the current request in. If a second factor is owed, it leaves a pending login and throws. */
  async enter(account: StoredAccount, login: Login): Promise<Account> {
    await this.requireMayLogIn(account, login);
    const request = SessionRequest.require();
    let by: string | undefined;
    const proven = await request.act(async () => {
      by = switchedBy(request, login);
      refuseImpersonator(request, this.texts);
      const verdict = await this.judge(account, login, request);
      if (verdict.owed) throw await this.hold(request, account, login, verdict.owed);
      await this.start(request, account, verdict.login);
      return verdict.login;
    });
    return this.reports.announce(request, account, proven, by);
  }

  /** As `requireActive()`, for a login attempt, so its refusal is recorded. */
  async requireMayLogIn(account: StoredAccount, login: Login): Promise<void> {
    if (account.status !== 'active')
      await this.reports.recordFailure(account.id, login, REFUSAL_BY_STATUS[account.status]);
    this.requireActive(account);
  }

  /** For a proof after which the app signs the user in. It refuses as `enter()` does, and a guest can go on from there. */
  async vet(account: StoredAccount, login: Login): Promise<Account> {
    await this.requireMayLogIn(account, login);
    const request = SessionRequest.current();
    const { owed } = await this.judge(account, login, request);
    if (!owed) {
      await this.reports.recordStep('authenticated', account.id, login);
      return toPublic(account);
    }
    await request?.load();
    if (!request?.canKeepNotes || request.meta?.userId !== undefined) throw this.refusal(owed);
    throw await request.act(() => this.hold(request, account, login, owed));
  }

  /** The request's pending login, unless its time is up or the account has changed. Finish it with `enter()`. */
  async pending(request: SessionRequest): Promise<PendingLogin | undefined> {
    await request.load();
    const session = request.useMeta();
    return request.canKeepNotes ? this.pendingIn(session) : undefined;
  }

  /** Refuses a guest on a route that is open so that a pending login can reach it. A browser is sent to log in. */
  loginRequired(request: SessionRequest, returnTo = request.pathToComeBackTo): LatchkeyError {
    const notice = request.meta?.notes?.pending === undefined ? undefined : 'loginExpired';
    const url = this.settings.routes && this.urls.path('login', { returnTo, notice });
    return this.texts.refuse('LOGIN_REQUIRED', { status: url ? request.redirectBrowser(url) : undefined });
  }

  /** Continues a login that has passed the gate before. It is no confirmation. Gives whether it made the session. */
  async restore(
    request: SessionRequest,
    account: StoredAccount,
    login: Login,
    shared: Omit<SharedLogin, 'userId' | 'notes'>,
  ) {
    this.requireActive(account);
    // The factor that was shown may have been removed since.
    const secondFactor = login.secondFactor && (await this.owedBy(account))?.methods.length ? 'remembered' : undefined;
    const notes = proofNotes(account, { ...login, secondFactor });
    return request.restoreLogin({ ...shared, userId: account.id, notes });
  }

  async needsSecondFactor(account: StoredAccount, request?: SessionRequest): Promise<boolean> {
    for (const hooks of this.features.hooks) if (await hooks.needsSecondFactor?.(account, request)) return true;
    return false;
  }

  /** For a session that is being loaded, and lacks a factor that its account has come to need. It loses its user. */
  async demandSecondFactor(request: SessionRequest, account: StoredAccount, session: SessionMeta): Promise<void> {
    const owed = await this.owedBy(account, request);
    if (!owed || !request.canKeepNotes) return request.signOut();
    const { method, remember, notes: { confirmedAt: _time, ...notes } = {} } = loginOf(session);
    await request.startLogin(undefined, {
      ...this.pendingNotes(account, { method, remember, notes }, owed, owed.route),
      // Whoever has only found this session open must confirm before they set a factor up.
      ...confirmationNotes(confirmedAt(session)),
    });
  }

  /**
   * For a repeated form: signs in a browser that missed the answer to a step which replaced its session id, and ends
   * the session that it missed. Gives nothing if that session has ended since. A pending login is held again, and throws.
   */
  async resume(request: SessionRequest): Promise<StoredAccount | undefined> {
    const session = missedSessionOf(request);
    const pending = await this.pendingIn(session);
    if (pending) {
      const owed = await this.owedBy(pending.account);
      if (!owed) return undefined;
      const methods = owed.methods.filter((name) => name !== pending.login.method);
      throw await request.act(() => this.hold(request, pending.account, pending.login, { ...owed, methods }));
    }
    const account = await this.accounts.byId(session?.userId);
    if (!account || session?.notes?.stamp !== account.stamp) return undefined;
    await this.renew(account, session);
    await this.sessions.registry.revoke(session.handle, account.id);
    return account;
  }

  /** Gives a member a new session id and remember-me token, with the proof of `session` and any factor shown since. */
  async renew(account: StoredAccount, session: SessionMeta | undefined, secondFactor?: string): Promise<void> {
    this.requireActive(account);
    const request = SessionRequest.require();
    const login = { ...loginOf(session), ...(secondFactor && { secondFactor }) };
    await request.act(() => this.start(request, account, login));
  }

  requireActive({ status }: Account): void {
    if (status !== 'active') throw this.texts.refuse(REFUSAL_BY_STATUS[status]);
  }

  private async pendingIn(session: SessionMeta | undefined): Promise<PendingLogin | undefined> {
    const text = session?.notes?.pending;
    if (text === undefined) return undefined;
    const { accountId, stamp, until, ...rest } = JSON.parse(text) as PendingNote;
    const account = until > this.clock.now() ? await this.accounts.byId(accountId) : undefined;
    if (account?.status !== 'active' || account.stamp !== stamp) return undefined;
    // Someone who knows only the first factor must not add to a second one that the owner has set up meanwhile.
    return rest.isSetup && (await this.owedBy(account))?.methods.length ? undefined : { ...rest, account };
  }

  /** Passport starts the session itself, with the notes that this gives. */
  private async vetPassportLogin(request: SessionRequest, userId: string): Promise<Notes | undefined> {
    refuseImpersonator(request, this.texts);
    const account = await this.accounts.byId(userId);
    if (!account) return undefined;
    const login = { method: 'passport' };
    await this.requireMayLogIn(account, login);
    // Apps also call req.logIn() to refresh the user who is signed in. That proves nothing.
    if (request.meta?.userId === userId) return proofNotes(account, loginOf(request.meta));
    const verdict = await this.judge(account, login, request);
    if (verdict.owed) throw await this.hold(request, account, login, verdict.owed);
    this.passportLogins.set(request, verdict.login);
    return proofNotes(account, verdict.login);
  }

  /** `session.login()` and passport start the session themselves, just after this. */
  private async noteAppLogin(request: SessionRequest, userId: string): Promise<void> {
    refuseImpersonator(request, this.texts);
    const account = request.loadedAccount;
    if (account?.id !== userId || request.meta?.userId === userId) return;
    await this.reports.recordAppLogin(request, account, this.passportLogins.get(request) ?? { method: 'app' });
  }

  private async judge(account: StoredAccount, login: Login, request: SessionRequest | undefined): Promise<Verdict> {
    const owed = login.method === 'app' || login.secondFactor ? undefined : await this.owedBy(account, request);
    if (!owed) return { login };
    if (owed.isTrustedDevice) return { login: { ...login, secondFactor: 'trustedDevice' } };
    // What began the login cannot be its second factor too.
    const methods = owed.methods.filter((name) => name !== login.method);
    if (methods.length === 0 && owed.methods.length > 0) {
      await this.reports.recordFailure(account.id, login, 'ONE_FACTOR_ONLY');
      throw this.texts.refuse('ONE_FACTOR_ONLY');
    }
    await this.reports.recordStep('secondFactorAsked', account.id, login);
    return { owed: { ...owed, methods } };
  }

  private async owedBy(account: StoredAccount, request?: SessionRequest): Promise<OwedFactor | undefined> {
    for (const hooks of this.features.hooks) {
      const owed = await hooks.secondFactorOwed?.(account, request);
      if (owed) return owed;
    }
    return undefined;
  }

  /** Gives the session a new id, no user and the pending login. Gives the error to throw. */
  private async hold(request: SessionRequest, account: StoredAccount, login: Login, owed: OwedFactor) {
    const returnTo = destinationOf(request);
    await request.startLogin(undefined, {
      ...this.pendingNotes(account, login, owed),
      ...confirmationNotes(this.clock.now()),
      ...(returnTo && { returnTo }),
    });
    return this.refusal(owed, this.settings.routes ? request.redirectBrowser(this.urls.path(owed.route)) : undefined);
  }

  private pendingNotes({ id, stamp }: StoredAccount, login: Login, owed: OwedFactor, resumeAt?: string): Notes {
    const until = Math.floor(this.clock.now()) + PENDING_FOR;
    const note: PendingNote = { accountId: id, stamp, until, login, isSetup: owed.methods.length === 0, resumeAt };
    return { pending: JSON.stringify(note) };
  }

  private refusal({ methods }: OwedFactor, status?: number): LatchkeyError {
    if (methods.length === 0) return this.texts.refuse('SECOND_FACTOR_SETUP_REQUIRED', { status });
    return this.texts.refuse('SECOND_FACTOR_REQUIRED', { status, details: { methods } });
  }

  private async start(request: SessionRequest, account: StoredAccount, login: Login): Promise<void> {
    const parts: LoginPart[] = [];
    try {
      let notes = proofNotes(account, login);
      for (const hooks of this.features.hooks) {
        const part = await hooks.startingLogin?.(request, account, login);
        if (part) parts.push(part);
        notes = { ...notes, ...part?.notes };
      }
      await request.startLogin(account.id, notes, parts.find(({ lifetime }) => lifetime)?.lifetime);
    } catch (error) {
      for (const part of parts) await part.failed?.();
      throw error;
    }
    for (const part of parts) part.succeeded?.();
  }
}
