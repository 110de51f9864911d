import { Inject, Injectable } from '@nestjs/common';
import type { LatchkeyError } from '../../../errors.js';
import { AccountEvents, type Occurrence } from '../../core/account/account-events.js';
import { AccountLoader } from '../../core/account/account-loader.js';
import { AccountTable } from '../../core/account/account-table.js';
import { toPublic, type Account, type StoredAccount } from '../../core/account/account.js';
import { Admins } from '../../core/account/admins.js';
import type { Transaction } from '../../core/database/transaction.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import { Features } from '../../core/feature-registry.js';
import { Admission } from '../../core/login/admission.js';
import { CurrentAccount } from '../../core/login/current-account.js';
import { noteOf } from '../../core/login/notes.js';
import { claimOf, loginNotes } from '../../core/login/proof.js';
import {
  actorIdOf,
  SessionRequest,
  Sessions,
  type EndReason,
  type SessionKind,
  type SessionMeta,
} from '../../core/session-port.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Texts } from '../../core/texts/texts.js';
import { fitsPath } from '../../core/web/own-addresses.js';
import type { Page, PageData, PageName } from '../../core/web/page.js';

const LIFETIME = 3_600_000;

/** All that may be changed of an account while it is impersonated, by whatever route or call. */
const ALLOWED_CHANGES = new Set(['profileChanged', 'rolesChanged', 'suspended', 'signedOut', 'deviceRevoked']);

const actorSessionOf = (session: SessionMeta | undefined): string => noteOf(session, 'actorSession') ?? '';

/**
 * The admin gets a second session, as the member. Their own stays stored, and the note `actorSession` names
 * it. Whatever ends that one therefore ends the impersonation.
 */
@Injectable()
export class Impersonation implements FeatureHooks {
  readonly sessionKind: SessionKind<SessionRequest> = {
    name: 'impersonation',
    order: 20,
    admit: (request) => (request.actorId === undefined ? undefined : this.check(request)),
  };

  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly features: Features,
    private readonly sessions: Sessions,
    private readonly current: CurrentAccount,
    private readonly accounts: AccountTable,
    private readonly loader: AccountLoader,
    private readonly admission: Admission,
    private readonly admins: Admins,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {}

  async start(request: SessionRequest, accountId: unknown): Promise<Account> {
    const admin = await this.current.require();
    const target = await this.accounts.require(accountId);
    if (!(await this.mayBeTarget(target, request))) throw this.texts.refuse('CANNOT_IMPERSONATE');
    await request.act(async () => {
      const actorSession = request.meta?.handle;
      if (actorSession === undefined || !request.canKeepNotes) throw this.texts.refuse('LOGIN_REQUIRED');
      const expiresAt = new Date(this.sessions.clock.now() + LIFETIME).toISOString();
      // The entry comes first, as no impersonation may go unrecorded.
      await this.events.report('impersonationStarted', { account: toPublic(target), actorId: admin.id }, { expiresAt });
      request.addNotes({ actsAs: target.id });
      const actorFactor = request.principal?.proof.secondFactor;
      const login = {
        method: 'impersonation',
        // The admin's own session is held to the admin's second factor, and the member's is not asked for.
        secondFactor: 'impersonation',
        actorId: admin.id,
        notes: { actorSession, actorUntil: expiresAt, ...(actorFactor && { actorFactor }) },
      };
      await request.switch.toNewSession(target.id, loginNotes(target, login), LIFETIME);
    });
    return toPublic(target);
  }

  /** Gives the admin, and whom they were impersonating. */
  async stop(request: SessionRequest): Promise<{ admin: Account; account: Account }> {
    const account = toPublic(await this.current.require());
    const { actorId: actor, meta } = request;
    if (actor === undefined) throw this.texts.refuse('NOT_IMPERSONATING');
    await request.act(() => request.switch.back(actor, actorSessionOf(meta)));
    const facts = { impersonatorId: actor, expiresAt: noteOf(meta, 'actorUntil') };
    await this.events.report('impersonationStopped', { account, actorId: actor }, facts);
    return { admin: toPublic(await this.accounts.require(actor)), account };
  }

  /** Routes refuse before they begin. This undoes what the app's own calls would change. */
  recordIn(tx: Transaction | undefined, { type, accountId }: Occurrence): void {
    const request = SessionRequest.current();
    if (tx && accountId === request?.meta?.userId && !ALLOWED_CHANGES.has(type)) this.admission.refuseActor(request);
  }

  refusalOfActor(): LatchkeyError {
    return this.texts.refuse('IMPERSONATING');
  }

  async pageData(name: PageName, _account: unknown, { subject }: Page): Promise<PageData | undefined> {
    if (SessionRequest.current()?.actorId !== undefined) {
      const open = this.features.routes.filter(({ allowsActor }) => allowsActor).map(({ path }) => path);
      const has = (route: string): boolean => !open.some((path) => fitsPath(path, route));
      return { barred: { has, note: this.texts.say('impersonation.disabled') } };
    }
    if (name !== 'adminAccount' || !this.settings.impersonation || !subject) return undefined;
    const isAllowed = await this.mayBeTarget(subject, SessionRequest.current());
    const byStoredRoles = ({ status, roles }: Account): boolean => status === 'active' && !this.admins.isAmong(roles);
    return { mayImpersonate: (account) => (account.id === subject.id ? isAllowed : byStoredRoles(account)) };
  }

  private async mayBeTarget(account: Account, request: SessionRequest | undefined): Promise<boolean> {
    return account.status === 'active' && !(await this.admins.mayHave(account, request));
  }

  private async check(request: SessionRequest): Promise<void> {
    const target = request.loadedAccount;
    if (!target || !(await this.holds(request, target))) return request.signOut();
    const bar = { userId: target.id, roles: this.admins.roles, withdraw: () => request.signOut() };
    request.barRoles('impersonation', bar);
  }

  private async holds(request: SessionRequest, target: StoredAccount): Promise<boolean> {
    const { actorId: actor = '', meta } = request;
    // The session has this timeout too, but the app can lengthen that.
    if (this.sessions.clock.now() >= (meta?.createdAt ?? 0) + LIFETIME) return false;
    if (this.admins.isAmong(target.roles)) return false;
    const admin = (await this.loader.load(actor))?.account;
    const own = admin && (await request.switch.keepAlive(actor, actorSessionOf(meta)));
    if (!admin || !own) return false;
    const claim = claimOf(own);
    if ((await this.admission.check(admin, claim, request)) !== 'admitted') return false;
    if (this.admins.isAmong(admin.roles)) return true;
    // Only the app can say that this is an admin, and the request must not go on before it has.
    const held = await request.askApp('"loadUser" or "rolesOf"', () => this.sessions.rolesOf(toPublic(admin), request));
    const barred = this.admission.barredRoles(claim);
    return this.admins.isAmong(held) && ![...held].some((role) => barred?.has(role));
  }

  async sessionsEnding(sessions: readonly SessionMeta[], reason: EndReason): Promise<void> {
    for (const session of sessions) {
      const actor = actorIdOf(session);
      const member = noteOf(session, 'actsAs');
      // Someone who logs out expects to be a guest, so the admin's own session and remembered login end too.
      if (actor !== undefined && (reason === 'logout' || reason === 'destroy'))
        await this.sessions.revokeWhere(actor, ({ handle }) => handle === actorSessionOf(session));
      // An impersonation that is logging out ends by itself.
      if (member !== undefined && actorSessionOf(SessionRequest.current()?.meta) !== session.handle)
        await this.sessions.revokeWhere(member, (other) => actorSessionOf(other) === session.handle);
    }
  }
}
