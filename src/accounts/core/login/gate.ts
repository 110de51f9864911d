import { Injectable } from '@nestjs/common';
import { hasCode } from '../../../errors.js';
import { AccountLoader, type LoadedAccount } from '../account/account-loader.js';
import { AccountTable } from '../account/account-table.js';
import { toPublic, type Account, type StoredAccount } from '../account/account.js';
import { Visits } from '../account/visits.js';
import { AccountsDatabase } from '../database/accounts-database.js';
import type { LoginPart } from '../feature-hooks.js';
import { Features } from '../feature-registry.js';
import {
  proofNotes,
  SessionRequest,
  Sessions,
  type KeptSource,
  type LoginPreparation,
  type OutsideMethod,
  type SessionMeta,
  type SharedLogin,
} from '../session-port.js';
import { Texts } from '../texts/texts.js';
import { Admission } from './admission.js';
import { AppLoginHooks } from './app-login-hooks.js';
import { hasFactors } from './factors.js';
import { LoginReports, switchedBy } from './login-reports.js';
import type { Attempt } from './login-stage.js';
import { PendingLogins } from './pending-logins.js';
import { claimOf, loginNotes, loginOf, type Claim, type FirstFactor, type Login } from './proof.js';
import { Stages } from './stages.js';

const ENDINGS = ['SESSION_ENDED', 'ACCOUNT_NOT_FOUND', 'ACCOUNT_SUSPENDED'];

/** Every way in ends here, with an account and how it was proven. The stages decide whether a session follows. */
@Injectable()
export class Gate {
  /** The account that `vet()` has let through in a request, so that the app is not asked twice about one login. */
  private readonly vetted = new WeakMap<SessionRequest, { id: string; provider?: string }>();

  constructor(
    private readonly features: Features,
    private readonly db: AccountsDatabase,
    private readonly accounts: AccountTable,
    private readonly visits: Visits,
    private readonly loader: AccountLoader,
    private readonly admission: Admission,
    private readonly stages: Stages,
    private readonly pending: PendingLogins,
    private readonly app: AppLoginHooks,
    private readonly reports: LoginReports,
    private readonly texts: Texts,
    private readonly sessions: Sessions,
  ) {
    sessions.listen({ prepareLogin: (...given) => this.prepareOutsideLogin(...given) });
  }

  /** Signs the current request in. If a stage has it wait, it leaves a pending login and throws. */
  enter(account: StoredAccount, login: FirstFactor): Promise<Account> {
    return this.logIn(account, login, 'begun');
  }

  /** As `enter()`, for a pending login that has shown what it was waiting for. */
  finish(account: StoredAccount, login: Login): Promise<Account> {
    return this.logIn(account, login, 'continued');
  }

  /** For a proof after which the app signs the user in. It refuses as `enter()` does, and a guest can go on from there. */
  async vet(account: StoredAccount, given: FirstFactor): Promise<Account> {
    const request = SessionRequest.current();
    const login = this.confirmedNow(given);
    await request?.load();
    const { wait } = await this.stages.run({ account, login, request, phase: 'begun' });
    if (wait) {
      if (!request?.canKeepNotes || request.meta?.userId !== undefined) throw wait.refusal();
      throw await request.act(() => this.pending.hold(request, account, login, wait));
    }
    await this.reports.recordStep('authenticated', account.id, login);
    if (request) this.vetted.set(request, { id: account.id, provider: login.provider });
    return toPublic(account);
  }

  /**
   * Continues a login that has passed the stages before, so only the app is asked again. The session is then admitted as
   * any other is. It is no confirmation.
   */
  async restore(
    request: SessionRequest,
    account: StoredAccount,
    login: FirstFactor,
    shared: Omit<SharedLogin, 'userId' | 'notes'>,
  ): Promise<'created' | 'joined' | 'refused'> {
    if (await this.app.refusalOf(account, login, request)) return 'refused';
    // The factor that was shown may have been removed since.
    const hasFactor = login.secondFactor !== undefined && (await hasFactors(this.features, account, this.db));
    const notes = loginNotes(account, { ...login, secondFactor: hasFactor ? login.secondFactor : undefined });
    return (await request.restore.logIn({ ...shared, userId: account.id, notes })) ? 'created' : 'joined';
  }

  /** For a session that lacks what its account has come to need. It loses its user. */
  async sendBack(request: SessionRequest, account: StoredAccount, session: SessionMeta): Promise<void> {
    // A socket cannot be given a new id, so the wait begins with the next request that can.
    if (request.headSent) {
      request.setSessionAside();
      return;
    }
    const login = loginOf(session);
    const { wait } = await this.stages.run({ account, login, request, phase: 'held' });
    await (wait && request.canKeepNotes ? this.pending.holdSession(request, account, login, wait) : request.signOut());
  }

  /** Completes the admission of the request's credential, for the roles that only the app can read. */
  barRoles(request: SessionRequest, account: StoredAccount, claim: Claim): void {
    const roles = this.admission.barredRoles(claim);
    const withdraw = (): Promise<void> =>
      request.inOrder(async () => {
        const { meta } = request;
        if (meta) await this.sendBack(request, account, meta);
        else request.dropToken();
      });
    request.barRoles('secondFactor', roles && { userId: account.id, roles, withdraw });
  }

  /** Gives a member a new session id, with the proof of `session` and whatever was shown since. It is no login. */
  async renew(account: StoredAccount, session: SessionMeta | undefined, shown: Login = {}): Promise<void> {
    const request = SessionRequest.require();
    const isRenewal = request.meta?.handle === session?.handle;
    await request
      .act(() => this.start(request, account, { ...loginOf(session), ...shown }, isRenewal))
      .catch((error: unknown) => {
        // The step before this stands, though its session or its account has ended since.
        if (!isRenewal || !ENDINGS.some((code) => hasCode(error, code))) throw error;
        request.setSessionAside();
      });
  }

  private async logIn(account: StoredAccount, given: Login, phase: Attempt['phase']): Promise<Account> {
    const request = SessionRequest.require();
    const { login, by } = await request.act(async () => {
      this.admission.refuseActor(request);
      const by = switchedBy(request, given);
      const proven = given.isVouched && this.staysConfined(request, account.id) ? loginOf(request.meta) : given;
      const login = await this.pass(request, account, proven, phase);
      await this.requireFactor(account, login);
      await this.start(request, account, login);
      return { login, by };
    });
    // Whoever removes a factor or voids the account's logins looks for sessions afterwards, so one of us sees the other.
    await this.requireStillGood(account, login).catch(async (error: unknown) => {
      await request.signOut();
      throw error;
    });
    await this.reports.announce(request, account, login, by);
    const current = request.loadedAccount ?? account;
    await this.app.afterLogin(current, request);
    return toPublic(current);
  }

  /** `session.login()` and passport start the session themselves, with what this gives. */
  private async prepareOutsideLogin(
    request: SessionRequest,
    userId: string,
    method: OutsideMethod,
  ): Promise<LoginPreparation> {
    this.admission.refuseActor(request);
    const found = await this.loader.load(userId);
    if (!found) {
      if (await this.sessions.hasOtherUsers()) return { notes: proofNotes(this.confirmedNow({ method })) };
      throw this.texts.refuse('ACCOUNT_NOT_FOUND');
    }
    const { account } = found;
    const isSignedIn = request.meta?.userId === userId;
    // Apps also call req.logIn() to refresh the user who is signed in. That proves nothing.
    if ((isSignedIn && method === 'passport') || this.staysConfined(request, userId)) {
      return { notes: loginNotes(account, loginOf(request.meta)), keptSource: await this.takeUp(request, found) };
    }
    const login = await this.pass(request, account, { method, isVouched: method === 'app' }, 'begun');
    // The app's hook may have changed the account.
    const current = (this.app.isAsked && (await this.loader.load(userId))) || found;
    return {
      notes: loginNotes(account, login),
      keptSource: await this.takeUp(request, current),
      beforeStore: isSignedIn ? undefined : () => this.reports.recordOutsideLogin(request, account, login),
      afterLogin: () => {
        this.barRolesOfNewSession(request, current.account);
        return this.app.afterLogin(current.account, request);
      },
    };
  }

  /** An app that logs the session's own user in again may know them only by that session, and so by their provider. */
  private staysConfined(request: SessionRequest, userId: string): boolean {
    return (
      request.confinedTo !== undefined && request.meta?.userId === userId && this.vetted.get(request)?.id !== userId
    );
  }

  /** Gives the login as it has come through the stages, or holds it and throws. Call it within `act()`. */
  private async pass(
    request: SessionRequest,
    account: StoredAccount,
    given: Login,
    phase: Attempt['phase'],
  ): Promise<Login> {
    const vetted = this.vetted.get(request);
    const isVetted = vetted?.id === account.id;
    // An organization's provider must not stand in for the member before a risky step.
    const confirms = phase !== 'begun' || given.organizationId === undefined;
    const login = confirms ? this.confirmedNow({ ...(isVetted && { provider: vetted.provider }), ...given }) : given;
    const passage = await this.stages.run({ account, login, request, phase: isVetted ? 'continued' : phase });
    if (passage.wait) throw await this.pending.hold(request, account, login, passage.wait);
    return passage.login;
  }

  private async start(request: SessionRequest, account: StoredAccount, login: Login, isRenewal = false): Promise<void> {
    const parts: LoginPart[] = [];
    try {
      let { notes } = login;
      for (const hooks of this.features.hooks) {
        const part = await hooks.startingLogin?.(request, account, login);
        if (part) parts.push(part);
        notes = { ...notes, ...part?.notes };
      }
      // The account is read again, as it may have been suspended or deleted since its proof was checked.
      const found = await this.loader.load(account.id);
      if (!found) throw this.texts.refuse('ACCOUNT_NOT_FOUND');
      await request.startLogin(account.id, loginNotes(account, { ...login, notes }), {
        lifetime: parts.find(({ lifetime }) => lifetime)?.lifetime,
        keptSource: await this.takeUp(request, found),
        isRenewal,
      });
    } catch (error) {
      for (const part of parts) await part.failed?.();
      throw error;
    }
    for (const part of parts) part.succeeded?.();
    this.barRolesOfNewSession(request, account);
  }

  private barRolesOfNewSession(request: SessionRequest, account: StoredAccount): void {
    if (request.meta) this.barRoles(request, account, claimOf(request.meta));
  }

  private async requireStillGood(account: StoredAccount, login: Login): Promise<void> {
    const current = await this.accounts.require(account.id);
    this.stages.requireActive(current);
    if (current.stamp !== account.stamp) throw this.texts.refuse('LOGIN_REQUIRED');
    await this.requireFactor(account, login);
  }

  /** A factor may be removed while its login waits. */
  private async requireFactor(account: StoredAccount, login: Login): Promise<void> {
    for (const hooks of this.features.hooks)
      if (await hooks.isFactorGone?.(account, login)) throw this.texts.refuse('LOGIN_REQUIRED');
  }

  /** Makes the account the request's own, just before its session starts. Gives the source of its kept keys. */
  private async takeUp(request: SessionRequest, found: LoadedAccount): Promise<KeptSource | undefined> {
    this.stages.requireActive(found.account);
    request.loadedAccount = found.account;
    // A purge spares the account once its visit is stored, and may have come just before.
    if (!(await this.visits.record(found.account)))
      this.stages.requireActive(await this.accounts.require(found.account.id));
    return this.loader.keptSource(found, request.keptSource);
  }

  private confirmedNow(login: Login): Login {
    return { ...login, confirmedAt: this.sessions.clock.now() };
  }
}
