import { Inject, Injectable } from '@nestjs/common';
import { AccountEvents, type Occurrence, type Recorder } from '../../core/account/account-events.js';
import { AccountLoader } from '../../core/account/account-loader.js';
import { AccountTable } from '../../core/account/account-table.js';
import { toPublic, type Account, type StoredAccount } from '../../core/account/account.js';
import { Admins } from '../../core/account/admins.js';
import type { Transaction } from '../../core/database/transaction.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import { CurrentAccount } from '../../core/login/current-account.js';
import { refuseImpersonator } from '../../core/login/impersonator.js';
import { admits, proofNotes } from '../../core/login/proof.js';
import { SessionRequest, Sessions, type EndReason, type SessionMeta } from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Texts } from '../../core/texts/texts.js';
import type { Page, PageData, PageName } from '../../core/web/page.js';

const LIFETIME = 3_600_000;

/** All that may be changed of an account while it is impersonated, by whatever route or call. */
const ALLOWED_CHANGES = new Set(['profileChanged', 'rolesChanged', 'suspended', 'signedOut', 'deviceRevoked']);

/**
 * The admin gets a second session, as the member. Their own stays stored, and the notes `actor` and `actorSession` name
 * it. Whatever ends that one therefore ends the impersonation.
 */
@Injectable()
export class Impersonation implements FeatureHooks, Recorder {
  /** The requests whose impersonation ends because a rule no longer holds, and not by a logout. */
  private readonly lapsed = new WeakSet<SessionRequest>();

  constructor(
    @Inject(SETTINGS) settings: AccountSettings,
    private readonly sessions: Sessions,
    private readonly current: CurrentAccount,
    private readonly accounts: AccountTable,
    private readonly loader: AccountLoader,
    private readonly admins: Admins,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {
    if (!settings.impersonation) return;
    events.recorders.push(this);
    // `CurrentAccount` was made before this, so it has loaded the member by the time that this listener runs.
    sessions.listen({
      loaded: (request) => (request.actorId === undefined ? undefined : this.check(request)),
      ending: (session, reason) => this.logOutAdmin(session, reason),
    });
  }

  async start(request: SessionRequest, accountId: unknown): Promise<Account> {
    const [admin, target] = [await this.current.require(), await this.accounts.require(accountId)];
    if (!(await this.mayBeTarget(target, request))) throw this.texts.refuse('CANNOT_IMPERSONATE');
    await request.act(async () => {
      const actorSession = request.meta?.handle;
      if (actorSession === undefined || !request.canKeepNotes) throw this.texts.refuse('LOGIN_REQUIRED');
      // The entry comes first, as no impersonation may go unrecorded.
      await this.events.report('impersonationStarted', { account: toPublic(target), actorId: admin.id });
      const login = {
        method: 'impersonation',
        secondFactor: 'impersonation',
        notes: { actor: admin.id, actorSession },
      };
      await request.openInstead(target.id, proofNotes(target, login), LIFETIME);
    });
    return toPublic(target);
  }

  /** Gives the admin, and whom they were impersonating. */
  async stop(request: SessionRequest): Promise<{ admin: Account; account: Account }> {
    const account = toPublic(await this.current.require());
    const { actor, actorSession = '' } = request.meta?.notes ?? {};
    if (actor === undefined) throw this.texts.refuse('NOT_IMPERSONATING');
    await request.act(() => request.returnTo(actor, actorSession));
    await this.events.report('impersonationStopped', { account, actorId: actor }, { impersonatorId: actor });
    return { admin: toPublic(await this.accounts.require(actor)), account };
  }

  /** Routes refuse before they begin. This undoes what the app's own calls would change. */
  add({ type, accountId }: Occurrence, tx: Transaction | undefined): void {
    const request = SessionRequest.current();
    if (tx && accountId === request?.meta?.userId && !ALLOWED_CHANGES.has(type))
      refuseImpersonator(request, this.texts);
  }

  async pageData(name: PageName, _account: unknown, { subject }: Page): Promise<PageData | undefined> {
    if (name !== 'adminAccount' || !subject) return undefined;
    const isAllowed = await this.mayBeTarget(subject, SessionRequest.current());
    const byStoredRoles = ({ status, roles }: Account): boolean => status === 'active' && !this.admins.isAmong(roles);
    return { mayImpersonate: (account) => (account.id === subject.id ? isAllowed : byStoredRoles(account)) };
  }

  private async mayBeTarget(account: Account, request: SessionRequest | undefined): Promise<boolean> {
    return account.status === 'active' && !(await this.admins.mayHave(account, request));
  }

  private async check(request: SessionRequest): Promise<void> {
    if (await this.holds(request, request.loadedAccount)) return;
    this.lapsed.add(request);
    await request.signOut();
  }

  private async holds(request: SessionRequest, target: StoredAccount | undefined): Promise<boolean> {
    const { createdAt = 0, notes: { actor = '', actorSession = '' } = {} } = request.meta ?? {};
    // The session has this timeout too, but the app can lengthen that.
    if (this.sessions.clock.now() >= createdAt + LIFETIME || !target) return false;
    if (!(await this.mayBeTarget(target, request))) return false;
    const admin = (await this.loader.load(actor))?.account;
    if (!admin || !(await this.admins.has(admin, request))) return false;
    const own = await request.keepAlive(actor, actorSession);
    return own !== undefined && admits(admin, own);
  }

  /** Someone who logs out expects to be a guest, so the admin's own session and remembered login end too. */
  private async logOutAdmin({ notes: { actor, actorSession } = {} }: SessionMeta, reason: EndReason): Promise<void> {
    const request = SessionRequest.current();
    if (actor === undefined || (reason !== 'logout' && reason !== 'destroy') || (request && this.lapsed.has(request)))
      return;
    await this.sessions.revokeWhere(actor, ({ handle }) => handle === actorSession);
  }
}
