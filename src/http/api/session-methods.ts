import { invalidArgument } from '../../errors.js';
import * as is from '../../options/checks.js';
import { formatSeconds, type Duration, type ExactDuration } from '../../options/duration.js';
import { runAtomically } from '../../session/atomic.js';
import { NEVER } from '../../session/clock.js';
import { destroy, refresh, regenerate, toUserId, type UserId } from '../../session/lifecycle.js';
import { checkCookieParams, type CookieParams, type ResolvedCookieParams } from '../transport/cookie-params.js';
import { csrfTokenFor } from '../transport/csrf.js';
import type { Authentication, KnownIds } from '../context/identity.js';
import { bodyField, header, isOwnOrigin, parseUrl, queryField } from '../context/request-facts.js';
import { checkPermissionNames } from '../context/route-rules.js';
import { userIdOfToken } from '../context/token.js';
import { SessionDataMethods } from './session-data-methods.js';
import type { Untyped } from './session-data.js';
import { changeCookie, startSession, type StartOptions } from '../context/session-start.js';
import { Linker } from '../transport/url-rewriting.js';
import { safeAddress } from '../transport/return-address.js';

/** The methods of `HttpSession` and `SessionService` that concern the session itself. */
export abstract class SessionMethods extends SessionDataMethods {
  /** A credential: never log it. A new session's id opens nothing until something is written. */
  get id(): string {
    return this.slot.read().id;
  }

  /** The name of the query or form field, and of the cookie apart from its automatic `__Host-` prefix. */
  get name(): string {
    return this.slot.channel.names.field;
  }

  /** Names this session in `SessionRegistry` and in logs. It is no credential, and changes only at login. */
  get handle(): string | undefined {
    return this.slot.read().stored?.meta.handle;
  }

  get userId(): string | undefined {
    return this.slot.read().userId ?? userIdOfToken(this.slot.context);
  }

  /** The id of the admin who is impersonating the user, and otherwise `undefined`. */
  get actorId(): string | undefined {
    const { slot } = this;
    return slot.context.runtime.identity.actorId(slot.read());
  }

  /** How the user was proven, or `undefined` for a guest. */
  get authentication(): Authentication | undefined {
    const { slot } = this;
    return slot.context.runtime.identity.authentication(slot.context, slot.read());
  }

  /**
   * The ids that are known already, for loggers. It loads nothing, changes no header and never throws, also outside a
   * request. Decide nothing by it: while the session is being loaded, it may name a user who is then refused.
   */
  peek(): KnownIds {
    try {
      const { context, state } = this.slot;
      return context.runtime.identity.peek(context, state);
    } catch {
      return { userId: undefined, actorId: undefined, organizationId: undefined };
    }
  }

  /** The user that `@CurrentUser()` gives. */
  user(): Promise<Untyped> {
    const { context } = this.slot;
    return context.runtime.identity.user(context);
  }

  /**
   * Whether the user has all of these permissions, as `@Permissions()` decides it. `false` for a guest.
   *
   * @example
   * if (await session.can('orders:refund')) showRefundButton();
   */
  async can(...permissions: string[]): Promise<boolean> {
    checkPermissionNames(permissions, 'can');
    const { context } = this.slot;
    return context.runtime.identity.can(context, permissions);
  }

  /**
   * Whether the request has all of these scopes, as `@Scopes()` decides it. A signed-in browser has them all.
   *
   * @example
   * if (session.hasScope('projects:write')) server.registerTool('add_project', tool, addProject);
   */
  hasScope(...scopes: string[]): boolean {
    checkPermissionNames(scopes, 'hasScope');
    const { slot } = this;
    return slot.context.runtime.identity.hasScope(slot.context, slot.read(), scopes);
  }

  /** Loads the session, or switches to the one that `id` or `name` gives. Returns whether this call started it. */
  async start(options: StartOptions = {}): Promise<boolean> {
    return startSession(this.slot, options);
  }

  isStarted(): boolean {
    return this.slot.status === 'started';
  }

  /** Saves now rather than before the response. */
  async save(): Promise<void> {
    const { slot } = this;
    const state = slot.read();
    if (state.isBusy || state.hasChanges()) await slot.act(() => state.commit());
  }

  /** Saves, gives back the route's lock, and leaves the session read-only until `start()`. */
  async close(): Promise<void> {
    const { slot } = this;
    slot.assertLoaded();
    await slot.commit(true);
    if (!slot.context.headSent) slot.state.postponeExtension();
    slot.markClosed();
  }

  /** Drops this request's unsaved changes, and shows what is stored now. */
  async reload(): Promise<void> {
    const state = this.slot.read();
    await state.inOrder(() => refresh(state));
  }

  /** Gives the session a new id. With `deleteOld` false, the old one still works for 30 seconds. */
  async regenerate(deleteOld = true): Promise<void> {
    await this.slot.act((state) => regenerate(state, deleteOld));
  }

  /** Removes the data, the record and the cookie. A later write starts a new session. */
  async destroy(): Promise<void> {
    await this.end('destroy');
  }

  /** The same as `destroy()`. */
  async clear(): Promise<void> {
    await this.destroy();
  }

  /**
   * Signs the user in, under a new id. The data stays, unless it was another user's.
   *
   * @example
   * await session.login(user.id, { roles: ['admin'] });
   */
  async login(userId: UserId, { roles }: { roles?: readonly string[] } = {}): Promise<void> {
    if (roles !== undefined && !(Array.isArray(roles) && roles.every((role) => typeof role === 'string'))) {
      throw invalidArgument('The roles given to login() must be an array of strings.');
    }
    const { slot } = this;
    const { context } = slot;
    await slot.act(async (state) => {
      await context.runtime.identity.login(context, state, toUserId(userId), roles);
      slot.markStarted();
    });
  }

  /** Ends the session, with its data. */
  async logout(): Promise<void> {
    await this.end('logout');
  }

  /**
   * Runs `work` on fresh data, alone across instances, and saves. If it throws, none of its changes are saved.
   *
   * @example
   * const coupon = await session.atomic(() => session.pull('coupon'));
   */
  async atomic<T>(work: (session: this) => T | Promise<T>): Promise<T> {
    const state = await this.slot.act((current) => Promise.resolve(current));
    return runAtomically(state, () => work(this));
  }

  /** Sets the cookie's lifetime, and lengthens this session's timeouts to match where they are shorter. */
  setLifetime(duration: Duration): void {
    const lifetime = Math.min(is.duration(duration, 'lifetime'), NEVER);
    const { slot } = this;
    const { copy, engine } = slot.write();
    const lengthen = (own: number | undefined, usual: number): number | undefined =>
      lifetime > (own ?? usual) ? lifetime : own;
    changeCookie(slot, { lifetime });
    copy.edit((meta) => ({
      ...meta,
      idleTimeout: lengthen(meta.idleTimeout, engine.settings.idleTimeout),
      absoluteTimeout: lengthen(meta.absoluteTimeout, engine.settings.absoluteTimeout),
    }));
    copy.wantsRecord = true;
  }

  /** The cookie's lifetime in seconds, such as `'7200s'`, or `0` or `Infinity`. */
  getLifetime(): ExactDuration {
    this.slot.read();
    const { lifetime } = this.slot.cookie;
    return formatSeconds(lifetime === NEVER ? Infinity : lifetime);
  }

  /** Changes this session's cookie, for this and later requests. */
  setCookieParams(params: CookieParams): void {
    const checked = checkCookieParams(params, 'cookie');
    const { copy } = this.slot.write();
    changeCookie(this.slot, checked);
    copy.wantsRecord = true;
  }

  getCookieParams(): ResolvedCookieParams {
    const { cookie } = this.slot;
    // The slot has decided 'auto' for this request.
    return { ...cookie, sameSite: cookie.sameSite as ResolvedCookieParams['sameSite'], lifetime: this.getLifetime() };
  }

  /** Adds the id to a URL of this origin, if the `query` transport is on and the client has shown no cookie. */
  url(path: string): string {
    const { channel, context } = this.slot;
    const state = this.slot.read();
    if (!channel.answersByField(state)) return path;
    const linked = new Linker(context.req, channel.names.field, state.id).link(path);
    if (linked !== path) this.slot.markLinked();
    return linked;
  }

  /** For `_csrf` or `X-CSRF-Token`. It changes with the id, and stores a new session so that it can be checked. */
  csrfToken(): string {
    const { main } = this.slot.context;
    const state = main.read();
    if (!state.stored) main.write().copy.wantsRecord = true;
    // A client whose id has just been replaced gets no new one, and posts with the old.
    return csrfTokenFor((state.replacedBy && main.channel.arrival?.id) ?? state.id);
  }

  /**
   * Where a visitor who was sent to `loginUrl` came from: `returnTo` in the body, the query or the login page's URL.
   * It is a path on this site. With `trustedOrigins: true` it may also be a URL on one of `csrf.trustedOrigins`.
   */
  returnTo(fallback = '/', options: { trustedOrigins?: boolean } = {}): string {
    const { req, request, runtime } = this.slot.context;
    const { csrf } = runtime.settings;
    const page = parseUrl(header(req, 'referer') ?? '');
    const ofPage = page && isOwnOrigin(req, page) ? page.searchParams.get('returnTo') : null;
    const given = bodyField(request, 'returnTo') ?? queryField(req, 'returnTo') ?? ofPage ?? undefined;
    return safeAddress(given, options.trustedOrigins === true && csrf ? csrf.trustedOrigins : []) ?? fallback;
  }

  private async end(reason: 'logout' | 'destroy'): Promise<void> {
    const { slot } = this;
    await slot.act((state) => destroy(state, reason));
    slot.markDestroyed();
  }
}
