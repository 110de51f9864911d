import type { IncomingMessage } from 'node:http';
import { Module } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { Credentials, type BearerKind, type CookieKind, type SessionKind } from '../../auth/credentials.js';
import { andThen, type MaybePromise } from '../../auth/maybe-promise.js';
import { loadPassport } from '../../auth/passport/authenticator.js';
import { hasDeserializer } from '../../auth/passport/passport-internals.js';
import { type Notes } from '../../auth/proof.js';
import { heldRoles, rolesThatInclude } from '../../auth/roles.js';
import { LatchkeyError } from '../../errors.js';
import { inContext } from '../../http/context/find-context.js';
import { type HttpSession } from '../../http/api/http-session.js';
import { type RequestContext } from '../../http/context/request-context.js';
import { Runtime } from '../../http/context/runtime.js';
import type { LoginPreparation, OrganizationDemand, OutsideMethod } from '../../http/context/runtime-of.js';
import type { Token } from '../../http/context/token.js';
import type { Clock } from '../../session/clock.js';
import type { KeptSource } from '../../session/kept-source.js';
import { own, put } from '../../session/data/values.js';
import { KeptData } from '../../session/kept-data.js';
import type { SessionMeta } from '../../session/records/stored-session.js';
import { type EndReason } from '../../session/session-events.js';
import { endSessions, liveSessionsOf } from '../../session/revocation.js';
import { SessionRegistry } from '../../session/session-registry.js';
import { type SharedLogin } from '../../session/shared-login.js';
import { assertNotWithheld } from '../../module/app-providers.js';
import { StoreSetup } from '../../module/store-setup.js';
import type { OwnerRow } from '../../stores/session-store.js';
import type { Driver } from '../../sql/driver.js';
import type { Migration } from '../../sql/migrations.js';
import type { OwnerTable } from '../../stores/sql/owner-join.js';
import type { Telemetry } from '../../telemetry/telemetry.js';
import type { Account } from './account/account.js';
import { dismissed, requestOf, SessionRequest } from './session-request.js';

// Accounts reach the insides of sessions only through this file, and the other `session-*.ts` behind it.

export { SessionRequest };
export type { IssuedCookies } from './session-request.js';
export { readIpAddress } from '../../http/context/ip-address.js';
export { askingFor, Authenticated, Public, restricted, Roles } from '../../auth/decorators.js';
export type { CookieKind, SessionArrival, SessionKind } from '../../auth/credentials.js';
export { actorIdOf, proofNotes, proofOf, readProof, type Proof } from '../../auth/proof.js';
export { declaredRules } from '../../auth/declared-rules.js';
export { PerRequest } from '../../http/context/per-request.js';
export { covers } from '../../auth/permissions.js';
export { andThen, type MaybePromise };
export { hasUnparsedBody, isSafeMethod } from '../../http/transport/csrf.js';
export { safeAddress } from '../../http/transport/return-address.js';
export { noRequest } from '../../http/context/find-context.js';
export { bodyField, header, parseUrl, pathOf, queryField } from '../../http/context/request-facts.js';
export { wantsPage } from '../../http/context/request-facts.js';
export { addRules, checkPermissionNames } from '../../http/context/route-rules.js';
export { ADDS_HOOKS } from '../../module/store-setup.js';
export { circleWatch, untilMade } from '../../module/app-providers.js';
export { assertNotWithheld };
export type { AsyncOptions } from '../../module/session.options.js';
export { Clock, NEVER } from '../../session/clock.js';
export { toAscii } from '../../session/data/data-codec.js';
export { own, put };
export { randomToken, sha256 } from '../../session/ids.js';
export type { KeptRow } from '../../session/kept-source.js';
export { OUTAGE_LOAD_TIMEOUT, within } from '../../session/records/guarded-store.js';
export { Turns } from '../../session/records/turns.js';
export { withJitter } from '../../session/sweeper.js';
export { inSeconds, secondsSince } from '../../telemetry/telemetry.js';
export type {
  EndReason,
  HttpSession,
  KeptSource,
  LoginPreparation,
  Notes,
  OrganizationDemand,
  OutsideMethod,
  OwnerRow,
  SessionMeta,
  SharedLogin,
  Telemetry,
  Token,
};

/** For a listener that may refuse, which it does in the language of the current request. */
const entered = <Rest extends unknown[], T>(
  context: RequestContext,
  listener: (request: SessionRequest, ...rest: Rest) => T,
  ...rest: Rest
): T => inContext(context, () => listener(requestOf(context), ...rest));

/** What accounts do within the life of sessions. */
export interface SessionListeners {
  opened(req: IncomingMessage): void;
  loadUser(request: SessionRequest): unknown;
  /** The user of a login that is not stored yet. */
  findUser(userId: string): Promise<unknown>;
  /** Throws to refuse a login by `session.login()` or passport. It runs within `act()`. */
  prepareLogin(request: SessionRequest, userId: string, method: OutsideMethod): Promise<LoginPreparation>;
  /** Throws to refuse a route that has `@RecentLogin()`. */
  recentLogin(request: SessionRequest, maxAge: number, mayRedirect: boolean): void;
  /** Rejects to refuse a route that has `@OrgMember()` or one of its kin. */
  admitToOrganization(request: SessionRequest, demand: OrganizationDemand): Promise<unknown>;
  /** Where an OAuth client learns how to get a token for this request. */
  resourceMetadata(request: SessionRequest): string | undefined;
  /** The session is about to be bound to the device key that `key` names. */
  binding(session: SessionMeta, key: string): Promise<void>;
  ending(sessions: readonly SessionMeta[], reason: EndReason): Promise<void>;
  /** Without a `userId`, everyone's sessions are revoked. */
  revoking(userId: string | undefined, except: SessionMeta | undefined): Promise<void>;
}

/** The sessions of the app. */
export class Sessions {
  constructor(
    private readonly runtime: Runtime,
    readonly registry: SessionRegistry,
    private readonly setup: StoreSetup,
    private readonly credentials: Credentials,
  ) {}

  get settings(): Runtime['settings'] {
    return this.runtime.settings;
  }

  get clock(): Clock {
    return this.runtime.engine.clock;
  }

  get telemetry(): Telemetry | undefined {
    return this.runtime.engine.telemetry;
  }

  listen(listeners: Partial<SessionListeners>): void {
    const { runtime } = this;
    const { opened, loadUser, prepareLogin, recentLogin, admitToOrganization, resourceMetadata, ending, revoking } =
      listeners;
    if (opened) runtime.hooks.opened.push(({ req }) => opened(req));
    if (loadUser) runtime.loadUser ??= (_id, context) => loadUser(requestOf(context));
    runtime.engine.hooks.findUser ??= listeners.findUser;
    runtime.engine.hooks.binding ??= listeners.binding;
    if (prepareLogin) runtime.hooks.prepareLogin = (context, ...rest) => entered(context, prepareLogin, ...rest);
    if (recentLogin) runtime.hooks.recentLogin = (context, ...rest) => entered(context, recentLogin, ...rest);
    if (admitToOrganization)
      runtime.hooks.admitToOrganization = (context, demand) => entered(context, admitToOrganization, demand);
    if (resourceMetadata) runtime.hooks.resourceMetadata = (context) => resourceMetadata(requestOf(context));
    if (ending)
      runtime.engine.hooks.ending.push((sessions, reason) =>
        ending(sessions, sessions.every(({ handle }) => dismissed.has(handle)) ? 'revoked' : reason),
      );
    if (revoking) runtime.engine.hooks.revoking.push(revoking);
  }

  addBearer(kind: BearerKind<SessionRequest>): void {
    const { name, prefix } = kind;
    this.credentials.addBearer({
      name,
      prefix,
      authenticate: (context, token) => kind.authenticate(requestOf(context), token),
    });
  }

  addCookie(kind: CookieKind<SessionRequest>): void {
    const { name, order } = kind;
    this.credentials.addCookie({ name, order, restore: (context) => kind.restore(requestOf(context)) });
  }

  addSession(kind: SessionKind<SessionRequest>): void {
    const { name, order } = kind;
    this.credentials.addSession({ name, order, admit: (context, arrival) => kind.admit(requestOf(context), arrival) });
  }

  /** Tells the sessions what a proxy strips from public paths, and where the routes are. Guests go to theirs by default. */
  setUrls(mountPath: string, routes: { path: string; loginUrl: string } | undefined): void {
    this.runtime.mountPath = mountPath;
    this.runtime.routesPath = routes?.path;
    this.runtime.loginUrl = this.settings.loginUrl ?? routes?.loginUrl;
  }

  /** Keeps a device's key for a credential that may go unused for this long. */
  async keepDeviceKey(key: string, pause: number): Promise<void> {
    await this.runtime.deviceBinding?.keep(key, pause);
  }

  /** An app that loads users itself may have some who are no accounts. */
  async hasOtherUsers(): Promise<boolean> {
    const { loadUser, passport } = this.settings;
    return Boolean(loadUser ?? (passport && hasDeserializer(await loadPassport())));
  }

  /** The roles that `@Roles()` would find for this account. A request keeps the user that it looks up. */
  rolesOf(account: Account, request?: SessionRequest): MaybePromise<Set<string>> {
    const { settings } = this;
    const user = request ? request.userAsAppSees(account) : settings.loadUser ? settings.loadUser(account.id) : account;
    return andThen(user, (found) => (found ? heldRoles(found, settings) : new Set<string>()));
  }

  rolesThatInclude(roles: readonly string[]): Set<string> {
    return rolesThatInclude(roles, this.settings);
  }

  liveSessionsOf(userId: string): Promise<SessionMeta[]> {
    return liveSessionsOf(this.runtime.engine, userId);
  }

  async revokeWhere(userId: string, isChosen: (session: SessionMeta) => boolean): Promise<void> {
    await endSessions(this.runtime.engine, userId, 'revoked', isChosen);
  }

  keptValues(source: KeptSource): Record<string, unknown> {
    return new KeptData(this.runtime.engine, source).values();
  }

  /** `change` edits the kept values, and runs again after a parallel write. */
  changeKept(source: KeptSource, change: (values: Record<string, unknown>) => void): Promise<void> {
    const { engine } = this.runtime;
    return new KeptData(engine, source).commit((stored) => {
      const values = engine.codec.decode(stored);
      change(values);
      return engine.codec.encode(values);
    });
  }

  /** A key's value as it would be stored. Gives nothing if the key is missing or has its default. */
  storedForm(values: Record<string, unknown>, key: string): string | undefined {
    const { codec, defaults } = this.runtime.engine;
    const [text, usual] = [values, codec.decode(defaults)].map((data) => codec.encode({ it: own(data, key) }));
    return own(values, key) === undefined || text === usual ? undefined : text;
  }

  closeSocketsOf(tokenHandle: string): void {
    this.runtime.hooks.closeSockets?.(tokenHandle);
  }

  /** Checks the sockets whose ties from `tieSocket()` have a name that begins so. */
  checkSockets(namePrefix: string): void {
    this.runtime.hooks.checkSockets?.(namePrefix);
  }

  findDataSource(): ReturnType<StoreSetup['findDataSource']> {
    return this.setup.findDataSource();
  }

  /** Throws if the app has no database. */
  async requireDriver(): Promise<Driver> {
    const driver = await this.setup.findDriver();
    if (driver) return driver;
    const hint = this.settings.isDatabaseUnset ? '' : ' A data source that is request-scoped does not count.';
    throw new LatchkeyError('INVALID_OPTION', `AccountsModule needs a database. ${this.setup.databaseAdvice}${hint}`);
  }

  /** If the sessions' table is missing, the error then names these too. */
  declareMigrations(migrations: readonly Migration[]): void {
    this.setup.otherMigrations.push(...migrations);
  }

  /** Asks for the user's row with each session, which admission then gets if the store can do that. */
  joinOwners(owners: OwnerTable): Promise<void> {
    return this.setup.joinOwners(owners);
  }

  /** Waits for the store to be ready. */
  async canListSessions(): Promise<boolean> {
    await this.setup.ready();
    return this.runtime.engine.store.supports('list');
  }

  reportStoreError(error: LatchkeyError): void {
    this.runtime.engine.events.emit('storeError', { error });
  }
}

async function openPort(
  modules: ModulesContainer,
  runtime?: Runtime,
  registry?: SessionRegistry,
  setup?: StoreSetup,
  credentials?: Credentials,
): Promise<Sessions> {
  if (runtime && registry && setup && credentials) return new Sessions(runtime, registry, setup, credentials);
  await assertNotWithheld(modules, Runtime);
  // Nest's own error would name a class that the app's author has never heard of.
  throw new LatchkeyError('INVALID_OPTION', 'AccountsModule builds on sessions. Import SessionModule.forRoot() too.');
}

const inject = [Runtime, SessionRegistry, StoreSetup, Credentials].map((token) => ({ token, optional: true }));

@Module({
  providers: [{ provide: Sessions, useFactory: openPort, inject: [ModulesContainer, ...inject] }],
  exports: [Sessions],
})
export class SessionPortModule {}
