import { Injectable } from '@nestjs/common';
import { AccountLoader } from '../account/account-loader.js';
import { toPublic, type Account, type StoredAccount } from '../account/account.js';
import { SessionRequest, Sessions, type SessionMeta } from '../session-port.js';
import { Texts } from '../texts/texts.js';
import { isCurrent } from './admission.js';
import { destinationOf } from './notes.js';
import { PendingLogins, type PendingLogin } from './pending-logins.js';
import { claimOf } from './proof.js';

/** A member, or someone whose login waits for them to set up a second factor. */
export interface Owner {
  readonly account: StoredAccount;
  readonly pending?: PendingLogin;
}

const isOf = (account: StoredAccount | undefined, session: SessionMeta | undefined): account is StoredAccount =>
  account !== undefined && account.id === session?.userId && isCurrent(account, claimOf(session));

/** The account as this request has it. A confined session holds no role of the site. */
export const asHeldBy = ({ confinedTo }: SessionRequest, account: Account): Account =>
  toPublic(confinedTo === undefined ? account : { ...account, roles: [] });

/** The account that a request's credential was admitted to. */
@Injectable()
export class CurrentAccount {
  constructor(
    sessions: Sessions,
    private readonly loader: AccountLoader,
    private readonly pending: PendingLogins,
    private readonly texts: Texts,
  ) {
    sessions.listen({
      loadUser: (request) => this.userOf(request),
      findUser: (userId) => loader.load(userId).then((found) => found && toPublic(found.account)),
    });
  }

  /** The account of the request's session. This counts as a use of the session. */
  of(request: SessionRequest): StoredAccount | undefined {
    const session = request.useMeta();
    return isOf(request.loadedAccount, session) ? request.loadedAccount : undefined;
  }

  async require(): Promise<StoredAccount> {
    const request = SessionRequest.require();
    await request.load();
    const account = this.of(request);
    if (!account) throw this.texts.refuse('LOGIN_REQUIRED');
    return account;
  }

  /** For the few steps that lead to an account's first factor. */
  async requireOwner(): Promise<Owner> {
    const request = SessionRequest.require();
    await request.load();
    const account = this.of(request);
    if (account) return { account };
    const pending = await this.pending.ofRequest(request);
    if (!pending?.isSetup) throw this.pending.loginRequired(request, destinationOf(request));
    return { account: pending.account, pending };
  }

  private userOf(request: SessionRequest): Account | undefined | Promise<Account | undefined> {
    const { meta, token, loadedAccount } = request;
    if (token) return loadedAccount && asHeldBy(request, loadedAccount);
    if (meta?.userId === undefined) return undefined;
    const shown = (account?: StoredAccount): Account | undefined =>
      isOf(account, meta) ? asHeldBy(request, account) : undefined;
    if (loadedAccount?.id === meta.userId) return shown(loadedAccount);
    return this.loader.load(meta.userId).then((found) => shown(found?.account));
  }
}
