import { Inject, Injectable } from '@nestjs/common';
import { LatchkeyError } from '../../../errors.js';
import { AccountEvents } from '../account/account-events.js';
import { AccountTable } from '../account/account-table.js';
import { toPublic, type Account, type StoredAccount } from '../account/account.js';
import type { LoginPart, OwedFactor } from '../feature-hooks.js';
import { Features } from '../feature-registry.js';
import { Clock, SessionRequest, Sessions, type Notes, type SessionMeta, type SharedLogin } from '../session-port.js';
import { SETTINGS, type AccountSettings } from '../settings.js';
import { Texts } from '../texts/texts.js';
import { AccountUrls } from '../web/account-urls.js';
import { destinationOf } from './guest-notes.js';
import { loginOf, proofNotes, type Login } from './proof.js';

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
}

/** As it is stored in the note `pending`. */
type PendingNote = Omit<PendingLogin, 'account'> & { accountId: string; stamp: string; until: number };

/** Every way in ends here, with an account and how it was proven. This alone decides whether a session follows. */
@Injectable()
export class Gate {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly features: Features,
    private readonly accounts: AccountTable,
    private readonly clock: Clock,
    private readonly urls: AccountUrls,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
    sessions: Sessions,
  ) {
    sessions.listen({ passportLogin: (request, userId) => this.vetPassportLogin(request, userId) });
  }

  /** Signs the current request in. If a second factor is owed, it leaves a pending login and throws. */
  async enter(account: StoredAccount, login: Login): Promise<Account> {
    this.requireActive(account);
    const request = SessionRequest.require();
    await request.act(async () => {
      const owed = await this.owedBy(account, login, request);
      if (owed) throw await this.hold(request, account, login, owed);
      await this.start(request, account, login);
    });
    return this.events.announce('login', account);
  }

  /** For a proof after which the app signs the user in. It refuses as `enter()` does, and a guest can go on from there. */
  async vet(account: StoredAccount, login: Login): Promise<Account> {
    this.requireActive(account);
    const request = SessionRequest.current();
    const owed = await this.owedBy(account, login, request);
    if (!owed) return toPublic(account);
    await request?.load();
    if (!request?.canKeepNotes || request.meta?.userId !== undefined) throw this.refusal(owed);
    throw await request.act(() => this.hold(request, account, login, owed));
  }

  /** The request's pending login, unless its time is up or the account has changed. Finish it with `enter()`. */
  async pending(request: SessionRequest): Promise<PendingLogin | undefined> {
    await request.load();
    const text = request.useMeta()?.notes?.pending;
    if (text === undefined || !request.canKeepNotes) return undefined;
    const { accountId, stamp, until, ...rest } = JSON.parse(text) as PendingNote;
    const account = until > this.clock.now() ? await this.accounts.byId(accountId) : undefined;
    return account?.status === 'active' && account.stamp === stamp ? { ...rest, account } : undefined;
  }

  /** Continues a login that has passed the gate before. It is no confirmation. Gives whether it made the session. */
  restore(
    request: SessionRequest,
    account: StoredAccount,
    login: Login,
    shared: Omit<SharedLogin, 'userId' | 'notes'>,
  ) {
    this.requireActive(account);
    return request.restoreLogin({ ...shared, userId: account.id, notes: proofNotes(account, login) });
  }

  /** Gives a member a new session id and remember-me token, with the proof of `session`. */
  async renew(account: StoredAccount, session: SessionMeta | undefined): Promise<void> {
    this.requireActive(account);
    const request = SessionRequest.require();
    await request.act(() => this.start(request, account, loginOf(session)));
  }

  requireActive({ status }: Account): void {
    if (status !== 'active') throw this.texts.refuse(REFUSAL_BY_STATUS[status]);
  }

  /** Passport starts the session itself, with the notes that this gives. */
  private async vetPassportLogin(request: SessionRequest, userId: string): Promise<Notes | undefined> {
    const account = await this.accounts.byId(userId);
    if (!account) return undefined;
    this.requireActive(account);
    // Apps also call req.logIn() to refresh the user who is signed in. That proves nothing.
    if (request.meta?.userId === userId) return proofNotes(account, loginOf(request.meta));
    const login = { method: 'passport' };
    const owed = await this.owedBy(account, login, request);
    if (owed) throw await this.hold(request, account, login, owed);
    return proofNotes(account, login);
  }

  private async owedBy(
    account: StoredAccount,
    login: Login,
    request?: SessionRequest,
  ): Promise<OwedFactor | undefined> {
    if (login.method === 'app' || login.secondFactor) return undefined;
    for (const hooks of this.features.hooks) {
      const owed = await hooks.secondFactorOwed?.(account, request);
      if (owed) return owed;
    }
    return undefined;
  }

  /** Gives the session a new id, no user and the pending login. Gives the error to throw. */
  private async hold(request: SessionRequest, { id, stamp }: StoredAccount, login: Login, owed: OwedFactor) {
    const until = Math.floor(this.clock.now()) + PENDING_FOR;
    const note: PendingNote = { accountId: id, stamp, until, login, isSetup: owed.methods.length === 0 };
    const returnTo = destinationOf(request);
    await request.startLogin(undefined, { pending: JSON.stringify(note), ...(returnTo && { returnTo }) });
    return this.refusal(owed, this.settings.routes ? request.redirectBrowser(this.urls.path(owed.route)) : undefined);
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
      await request.startLogin(account.id, notes);
    } catch (error) {
      for (const part of parts) await part.failed?.();
      throw error;
    }
    for (const part of parts) part.succeeded?.();
  }
}
