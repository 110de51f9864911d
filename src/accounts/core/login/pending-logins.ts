import { Inject, Injectable } from '@nestjs/common';
import type { LatchkeyError } from '../../../errors.js';
import { AccountTable } from '../account/account-table.js';
import type { StoredAccount } from '../account/account.js';
import { AccountsDatabase } from '../database/accounts-database.js';
import { Features } from '../feature-registry.js';
import { Clock, type Notes, type SessionMeta, type SessionRequest } from '../session-port.js';
import { SETTINGS, type AccountSettings } from '../settings.js';
import { Texts } from '../texts/texts.js';
import { AccountUrls } from '../web/account-urls.js';
import { isCurrent } from './admission.js';
import { hasFactors } from './factors.js';
import type { Wait } from './login-stage.js';
import { destinationOf } from './notes.js';
import { heldLoginNotes, heldLoginOf, type HeldLogin, type Login } from './proof.js';

const PENDING_FOR = 600_000;

/** A login that waits at one of its stages. Finish it with `Gate.finish()`. */
export interface PendingLogin extends Pick<HeldLogin, 'login' | 'isSetup' | 'resumeAt'> {
  readonly account: StoredAccount;
}

/** Keeps a login that has to wait in a session that has no user, and finds it again. */
@Injectable()
export class PendingLogins {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly features: Features,
    private readonly db: AccountsDatabase,
    private readonly accounts: AccountTable,
    private readonly clock: Clock,
    private readonly urls: AccountUrls,
    private readonly texts: Texts,
  ) {}

  async ofRequest(request: SessionRequest): Promise<PendingLogin | undefined> {
    await request.load();
    const session = request.useMeta();
    return request.canKeepNotes ? this.ofSession(session) : undefined;
  }

  /** Gives nothing once its time is up, or the account has changed. */
  private async ofSession(session: SessionMeta | undefined): Promise<PendingLogin | undefined> {
    const held = heldLoginOf(session);
    const account = held && held.until > this.clock.now() ? await this.accounts.byId(held.accountId) : undefined;
    if (!held || !account || !isCurrent(account, held)) return undefined;
    // Someone who knows only the first factor must not add to a second one that the owner has set up meanwhile.
    if (held.isSetup && (await hasFactors(this.features, account, this.db))) return undefined;
    return { account, login: held.login, isSetup: held.isSetup, resumeAt: held.resumeAt };
  }

  /** Gives the session a new id, no user and the login, and gives the error to throw. Call it within `act()`. */
  async hold(request: SessionRequest, account: StoredAccount, login: Login, wait: Wait): Promise<LatchkeyError> {
    const returnTo = destinationOf(request);
    await request.startLogin(undefined, { ...this.notesOf(account, login, wait), ...(returnTo && { returnTo }) });
    return wait.refusal(this.settings.routes ? request.redirectBrowser(this.urls.path(wait.route)) : undefined);
  }

  /** As `hold()`, for a signed-in session that is being loaded. The login page leads its browser on. */
  async holdSession(request: SessionRequest, account: StoredAccount, login: Login, wait: Wait): Promise<void> {
    await request.startLogin(undefined, this.notesOf(account, login, wait, wait.route));
  }

  /** Refuses a guest on a route that is open so that a pending login can reach it. A browser is sent to log in. */
  loginRequired(request: SessionRequest, returnTo = request.pathToComeBackTo): LatchkeyError {
    const notice = heldLoginOf(request.meta) && 'loginExpired';
    const url = this.settings.routes && this.urls.path('login', { returnTo, notice });
    return this.texts.refuse('LOGIN_REQUIRED', {
      status: url ? request.redirectBrowser(url) : undefined,
      ...(request.wasPushedOut && { text: 'notice.pushedOut', details: { reason: 'limit' } }),
    });
  }

  /** The confirmation is the login's own. Whoever has only found a session open must confirm before they add a factor. */
  private notesOf({ id, stamp }: StoredAccount, login: Login, { isSetup }: Wait, resumeAt?: string): Notes {
    const until = Math.floor(this.clock.now()) + PENDING_FOR;
    return heldLoginNotes({ accountId: id, stamp, until, login, isSetup, resumeAt }, login.confirmedAt);
  }
}
