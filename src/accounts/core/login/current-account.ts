import { Injectable } from '@nestjs/common';
import { AccountLoader, type LoadedAccount } from '../account/account-loader.js';
import { AccountTable } from '../account/account-table.js';
import { toPublic, type Account, type StoredAccount } from '../account/account.js';
import { Background } from '../background.js';
import { Features } from '../feature-registry.js';
import {
  SessionRequest,
  Sessions,
  type KeptSource,
  type LoginPreparation,
  type MaybeWork,
  type OwnerRow,
} from '../session-port.js';
import { Texts } from '../texts/texts.js';
import { Gate, type PendingLogin } from './gate.js';
import { destinationOf } from './guest-notes.js';
import { admits, confirmationNotes, FACTOR_NEEDED, hasPassedSecondFactor } from './proof.js';

/** `lastUsedAt` is written at most this often. */
export const USE_RESOLUTION = 3_600_000;

/** A member, or someone whose login waits for them to set up a second factor. */
export interface Owner {
  readonly account: StoredAccount;
  readonly pending?: PendingLogin;
}

/** Loads the account with every session that has a user, and signs out a session whose account is no longer good. */
@Injectable()
export class CurrentAccount {
  private readonly touching = new Set<string>();

  constructor(
    private readonly sessions: Sessions,
    private readonly features: Features,
    private readonly loader: AccountLoader,
    private readonly accounts: AccountTable,
    private readonly gate: Gate,
    private readonly background: Background,
    private readonly texts: Texts,
  ) {
    sessions.listen({
      loaded: (request, row) => this.afterLoad(request, row),
      loadUser: (request) => this.userOf(request),
      beforeLogin: (request, userId) => this.beforeLogin(request, userId),
    });
  }

  /** The account of the request's session. This counts as a use of the session. */
  of(request: SessionRequest): StoredAccount | undefined {
    const meta = request.useMeta();
    const account = request.loadedAccount;
    return account && account.id === meta?.userId && admits(account, meta) ? account : undefined;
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
    const pending = await this.gate.pending(request);
    if (!pending?.isSetup) throw this.gate.loginRequired(request, destinationOf(request));
    return { account: pending.account, pending };
  }

  private afterLoad(request: SessionRequest, row?: OwnerRow): MaybeWork {
    if (request.meta?.userId !== undefined) return this.admit(request, false, row);
    for (const hooks of this.features.hooks) {
      const restoring = hooks.restoreLogin?.(request);
      if (restoring) return restoring.then((created) => this.admit(request, created));
    }
    return undefined;
  }

  private async admit(request: SessionRequest, isLogin: boolean, row?: OwnerRow): Promise<void> {
    const { meta } = request;
    if (meta?.userId === undefined) return;
    const found = this.loader.joined(meta.userId, row) ?? (await this.loader.load(meta.userId));
    if (!found && meta.notes?.stamp === undefined && (await this.sessions.hasOtherUsers())) return;
    if (!found || !admits(found.account, meta)) return request.signOut();
    if (!hasPassedSecondFactor(meta) && (await this.gate.needsSecondFactor(found.account, request))) {
      return this.gate.demandSecondFactor(request, found.account, meta);
    }
    request.loadedAccount = found.account;
    if (this.noteUse(found.account, isLogin)) await this.background.beforeAnswer();
    const source = this.keptSource(found);
    if (source) await request.attachKeptData(source, isLogin);
  }

  private userOf({ meta, token, loadedAccount }: SessionRequest): Account | undefined | Promise<Account | undefined> {
    if (token) return loadedAccount && toPublic(loadedAccount);
    if (meta?.userId === undefined) return undefined;
    const shown = (account?: StoredAccount): Account | undefined =>
      account && admits(account, meta) ? toPublic(account) : undefined;
    if (loadedAccount?.id === meta.userId) return shown(loadedAccount);
    return this.loader.load(meta.userId).then((found) => shown(found?.account));
  }

  /** Every login comes by here just before it changes the session. For `session.login()` it is the only check. */
  private async beforeLogin(request: SessionRequest, userId: string): Promise<LoginPreparation> {
    const notes = { method: 'app', ...confirmationNotes(this.sessions.clock.now()) };
    const found = await this.loader.load(userId);
    if (!found) {
      if (await this.sessions.hasOtherUsers()) return { notes };
      throw this.texts.refuse('ACCOUNT_NOT_FOUND');
    }
    this.gate.requireActive(found.account);
    request.loadedAccount = found.account;
    await this.accounts.touch(userId);
    return {
      notes: { ...notes, ...((await this.gate.needsSecondFactor(found.account, request)) && FACTOR_NEEDED) },
      keptSource: this.keptSource(found, request.keptSource),
    };
  }

  /** Gives whether it began a write. */
  private noteUse({ id, lastUsedAt }: Account, isLogin: boolean): boolean {
    const isDue = isLogin || this.sessions.clock.now() - lastUsedAt.getTime() >= USE_RESOLUTION;
    if (!isDue || this.touching.has(id)) return false;
    this.touching.add(id);
    this.background.run('Noting the use of an account', () =>
      this.accounts.touch(id).finally(() => this.touching.delete(id)),
    );
    return true;
  }

  private keptSource({ account, row }: LoadedAccount, held?: KeptSource): KeptSource | undefined {
    return this.features.hooks.find((hooks) => 'keptSource' in hooks)?.keptSource?.(account.id, row, held);
  }
}
