import { Inject, Injectable } from '@nestjs/common';
import { signOut } from '../../auth/current-user.js';
import { loadPassport } from '../../auth/passport/authenticator.js';
import { hasDeserializer } from '../../auth/passport/passport-internals.js';
import { requireContext } from '../../http/find-context.js';
import type { RequestContext } from '../../http/request-context.js';
import { Runtime, type MaybeWork } from '../../http/runtime.js';
import type { KeptRow, KeptSource } from '../../session/kept-data.js';
import { attachKeptData } from '../../session/lifecycle.js';
import type { SessionMeta } from '../../session/records/stored-session.js';
import type { SessionState } from '../../session/session-state.js';
import { toPublic, type Account, type StoredAccount } from '../account.js';
import { SETTINGS, type AccountSettings } from '../accounts.settings.js';
import { Background } from '../background.js';
import { RememberMe } from '../remember/remember-me.js';
import { AccountLoader } from '../storage/account-loader.js';
import { AccountTable } from '../storage/account-table.js';
import { Texts } from '../texts/texts.js';
import { AccountKeptSource } from './kept-source.js';
import { SignIn } from './sign-in.js';

/** `lastUsedAt` is written at most this often. */
const USE_RESOLUTION = 3_600_000;

/** A login that the app made itself carries no stamp. It is ended by revocation alone. */
function admits(account: StoredAccount, { handle, notes }: SessionMeta): boolean {
  const stamp = notes?.stamp ?? account.stamp;
  return account.status === 'active' && (stamp === account.stamp || handle === account.spared);
}

/** Loads the account with every session that has a user, and signs out a session whose account is no longer good. */
@Injectable()
export class CurrentAccount {
  private readonly loaded = new WeakMap<SessionState, StoredAccount>();
  private readonly touching = new Set<string>();

  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly runtime: Runtime,
    private readonly loader: AccountLoader,
    private readonly accounts: AccountTable,
    private readonly remember: RememberMe,
    private readonly signIn: SignIn,
    private readonly background: Background,
    private readonly texts: Texts,
  ) {
    runtime.hooks.loaded.push((context) => this.afterLoad(context));
    runtime.loadUser ??= (_, context) => this.userOf(context);
    runtime.engine.hooks.keptSource = (userId, state) => this.beforeLogin(userId, state);
  }

  /** The account of the request's session. This counts as a use of the session. */
  of(context: RequestContext): StoredAccount | undefined {
    const meta = context.main.read().stored?.meta;
    const account = this.loaded.get(context.main.state);
    return account && account.id === meta?.userId && admits(account, meta) ? account : undefined;
  }

  async require(): Promise<StoredAccount> {
    const context = requireContext();
    await context.main.ensureLoaded();
    const account = this.of(context);
    if (!account) throw this.texts.refuse('LOGIN_REQUIRED');
    return account;
  }

  private afterLoad(context: RequestContext): MaybeWork {
    const meta = context.main.state.stored?.meta;
    if (meta?.userId !== undefined) return this.admit(context, false);
    const secret = this.remember.offeredIn(context);
    return secret && this.remember.restore(context, secret).then((created) => this.admit(context, created));
  }

  private async admit(context: RequestContext, isLogin: boolean): Promise<void> {
    const { state } = context.main;
    const meta = state.stored?.meta;
    if (meta?.userId === undefined) return;
    const found = await this.loader.load(meta.userId);
    if (!found && meta.notes?.stamp === undefined && (await this.hasOtherUsers())) return;
    if (!found || !admits(found.account, meta)) return signOut(context);
    this.loaded.set(state, found.account);
    if (this.noteUse(found.account, isLogin)) await this.background.beforeAnswer();
    const source = this.keptSource(meta.userId, found.kept);
    if (source) await attachKeptData(state, source, isLogin);
  }

  private async userOf(context: RequestContext): Promise<Account | undefined> {
    const meta = context.main.state.stored?.meta;
    if (meta?.userId === undefined) return undefined;
    const known = this.loaded.get(context.main.state);
    const account = known?.id === meta.userId ? known : (await this.loader.load(meta.userId))?.account;
    return account && admits(account, meta) ? toPublic(account) : undefined;
  }

  /** Every login comes by here, also the app's own and passport's, before it changes the session. */
  private async beforeLogin(userId: string, state: SessionState): Promise<KeptSource | undefined> {
    const found = await this.loader.load(userId);
    if (!found) {
      if (await this.hasOtherUsers()) return undefined;
      throw this.texts.refuse('ACCOUNT_NOT_FOUND');
    }
    this.signIn.requireActive(found.account);
    this.loaded.set(state, found.account);
    await this.accounts.touch(userId);
    const held = state.copy.kept?.source;
    if (!(held instanceof AccountKeptSource) || held.id !== userId) return this.keptSource(userId, found.kept);
    // The login saves this request's changes through the source that it holds, and has to show them afterwards.
    held.row = found.kept;
    return held;
  }

  /** An app that loads users itself may have some who are no accounts. */
  private async hasOtherUsers(): Promise<boolean> {
    const { loadUser, passport } = this.runtime.settings;
    return Boolean(loadUser ?? (passport && hasDeserializer(await loadPassport())));
  }

  /** Gives whether it began a write. */
  private noteUse({ id, lastUsedAt }: Account, isLogin: boolean): boolean {
    const isDue = isLogin || this.runtime.engine.clock.now() - lastUsedAt.getTime() >= USE_RESOLUTION;
    if (!isDue || this.touching.has(id)) return false;
    this.touching.add(id);
    this.background.run('Noting the use of an account', () =>
      this.accounts.touch(id).finally(() => this.touching.delete(id)),
    );
    return true;
  }

  private keptSource(id: string, row: KeptRow): KeptSource | undefined {
    const { keep, mergeGuestData } = this.settings;
    return keep && new AccountKeptSource(id, row, keep, mergeGuestData, this.loader, this.accounts);
  }
}
