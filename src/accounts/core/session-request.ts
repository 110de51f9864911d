import type { IncomingMessage } from 'node:http';
import type { ExecutionContext } from '@nestjs/common';
import { setBar, type Bar } from '../../auth/barred-roles.js';
import type { MaybePromise } from '../../auth/maybe-promise.js';
import { confinementOfRequest, principalOf, type Principal } from '../../auth/principal.js';
import { actorIdOf, type Notes } from '../../auth/proof.js';
import { pathToComeBackTo, publicTarget, redirectBrowser } from '../../auth/redirects.js';
import { signOut, userAsAppSees } from '../../auth/users.js';
import { sessionEnded } from '../../errors.js';
import { sessionOf, type HttpSession } from '../../http/api/http-session.js';
import { contextOf, contextOfRequest, inContext, requireContext } from '../../http/context/find-context.js';
import { PerRequest } from '../../http/context/per-request.js';
import { currentContext, type RequestContext } from '../../http/context/request-context.js';
import { header, wantsPage, type AppRequest } from '../../http/context/request-facts.js';
import type { MaybeWork } from '../../http/context/runtime.js';
import type { Token } from '../../http/context/token.js';
import { varyBy } from '../../http/response/response-headers.js';
import { csrfTokenFor, isForeign } from '../../http/transport/csrf.js';
import { keyOf, randomToken } from '../../session/ids.js';
import type { KeptSource } from '../../session/kept-source.js';
import { attachKeptData, login, regenerate } from '../../session/lifecycle.js';
import type { SessionMeta } from '../../session/records/stored-session.js';
import { formerTokensNote } from '../../session/former-tokens.js';
import { withinStep } from '../../session/within-step.js';
import type { Account, StoredAccount } from './account/account.js';
import { RequestCookies } from './session-cookies.js';
import { SessionRestore, withNotes } from './session-restore.js';
import { SessionSwitch } from './session-switch.js';

export interface IssuedCookies {
  readonly sessionId: string;
  /** The name and the `Set-Cookie` line of each further cookie. */
  readonly others: readonly (readonly [string, string])[];
  /** The secret of the offer to bind that session to its device. */
  readonly offer?: string;
}

const requests = new PerRequest<SessionRequest>();

export function requestOf(context: RequestContext): SessionRequest {
  let request = requests.get(context);
  if (!request) requests.set(context, (request = new SessionRequest(context)));
  return request;
}

/** The handles of the sessions that are being ended for what they lack. Their clients have not logged out. */
export const dismissed = new Set<string>();

/** One request, or one message of a socket, with its session. */
export class SessionRequest {
  /** The account that was loaded with the session. `CurrentAccount` says whether it still counts. */
  loadedAccount?: StoredAccount;
  private knownCookies?: RequestCookies;

  constructor(private readonly context: RequestContext) {}

  static current(): SessionRequest | undefined {
    const context = currentContext.getStore();
    return context && requestOf(context);
  }

  /** Runs `work` as if there were no request. */
  static outside<T>(work: () => T): T {
    return currentContext.exit(work);
  }

  static require(): SessionRequest {
    return requestOf(requireContext());
  }

  /** Takes Node's request or the framework's. */
  static of(request: object): SessionRequest | undefined {
    const context = contextOfRequest(request);
    return context && requestOf(context);
  }

  static ofExecution(execution: ExecutionContext): SessionRequest | undefined {
    const context = contextOf(execution);
    return context && requestOf(context);
  }

  /** Makes this the current request, as the async context may be another's. */
  enter<T>(work: () => T): T {
    return inContext(this.context, work);
  }

  // The request

  get req(): IncomingMessage {
    return this.context.req;
  }

  get appRequest(): AppRequest {
    return this.context.request;
  }

  /** True for a socket's message too, which has no response. */
  get headSent(): boolean {
    return this.context.headSent;
  }

  /** What `addRules()` has tagged the matched handler with. */
  get routeTag(): object | undefined {
    return this.context.route?.tag;
  }

  get client(): Pick<SessionMeta, 'address' | 'userAgent'> {
    return this.context.main.client();
  }

  /** It comes from an origin that the CSRF check does not trust. */
  get isForeign(): boolean {
    const { csrf } = this.context.runtime.settings;
    return csrf ? isForeign(this.req, csrf.trustedOrigins) : false;
  }

  /** The path and query as the client has asked for them. */
  get publicTarget(): string {
    return publicTarget(this.context);
  }

  /** The page to return to after a detour: this one, or for a post the one with its form. */
  get pathToComeBackTo(): string | undefined {
    return pathToComeBackTo(this.context);
  }

  /** Prepares a redirect if the client wants a page, and gives the status for the error that carries it. */
  redirectBrowser(url: string): number | undefined {
    return redirectBrowser(this.context, url);
  }

  get redirectTarget(): string {
    return String(this.context.res?.getHeader('location'));
  }

  /** Tells caches that the answer depends on this header of the request. */
  varyBy(name: string): void {
    this.context.beforeHead.push((res) => varyBy(res, name));
  }

  warnOnce(message: string): void {
    this.context.runtime.warnOnce(message);
  }

  /** Who the request is, as far as its session is loaded. Looking here does not count as a use of the session. */
  get principal(): Principal | undefined {
    return principalOf(this.context);
  }

  get isOnlyChecking(): boolean {
    return this.context.isOnlyChecking;
  }

  /** What a bearer token has proven, for a request that has no session. */
  get token(): Token | undefined {
    return this.context.token;
  }

  /** For `session.peek()`. */
  noteOrganization(id: string): void {
    this.context.entered = { organizationId: id, userId: this.principal?.userId };
  }

  get isMessage(): boolean {
    return this.context.res === undefined;
  }

  get isStream(): boolean {
    return this.context.route?.sendsEvents === true;
  }

  /** If this is a socket's message or a stream, that is closed once `holds` gives `false` for its credential as it is then. */
  tieSocket(name: string, holds: (now: SessionRequest) => Promise<boolean>): void {
    this.context.runtime.hooks.tieSocket?.(this.context, name, (now) => holds(requestOf(now)));
  }

  get cookies(): RequestCookies {
    return (this.knownCookies ??= new RequestCookies(this.context));
  }

  /** The client carries its session id in a header, and is given new ones there. */
  get takesIdByHeader(): boolean {
    return this.context.main.channel.answersByHeader && !this.takesCookies;
  }

  get takesCookies(): boolean {
    return this.context.main.channel.answersByCookie;
  }

  // The device

  /** Names the key of the device that this request has proven, which a login in it stays bound to. */
  get deviceKey(): string | undefined {
    return this.context.runtime.deviceBinding?.bindingOf(this.context)?.key;
  }

  /** It is a guest's only for want of a recent proof of its device. */
  get lacksDeviceProof(): boolean {
    return this.context.lacksDeviceProof;
  }

  /** For a credential that is bound to this key. Gives nothing if the key is forgotten, so that it can never be proven. */
  async provesDevice(key: string): Promise<boolean | undefined> {
    const { deviceBinding } = this.context.runtime;
    return deviceBinding ? deviceBinding.admitByKey(this.context, key) : true;
  }

  /** Gives the status of the refusal, if the session's device has to sign first. */
  demandDeviceSignature(mayRedirect: boolean): number | undefined {
    return this.context.runtime.deviceBinding?.demandSignature(this.context, mayRedirect);
  }

  // The session

  get session(): HttpSession {
    return sessionOf(this.context.main);
  }

  get switch(): SessionSwitch {
    return new SessionSwitch(this.context);
  }

  get restore(): SessionRestore {
    return new SessionRestore(this.context);
  }

  /** The session id that the client sent, live or not. */
  get sentId(): string | undefined {
    return this.context.main.channel.arrival?.id;
  }

  load(): MaybeWork {
    return this.context.main.ensureLoaded();
  }

  /** For a hook of the app that may run while the session is being loaded, with no user or an admitted one. */
  callApp<T>(hook: () => T | Promise<T>): Promise<T> {
    return this.context.main.asIfLoaded(async () => this.enter(hook));
  }

  /** For a hook of the app that the session's load or a step waits for. It gets an error where it would wait forever. */
  askApp<T>(name: string, hook: () => T | Promise<T>): Promise<T> {
    return withinStep(this.context.main.state, name, hook);
  }

  /** Lets the credential stand only while the app's own reading gives its user none of these roles. */
  barRoles(reason: string, bar: Bar | undefined): void {
    const { loadUser, rolesOf, passport } = this.context.runtime.settings;
    if (loadUser ?? rolesOf ?? passport) setBar(this.context, reason, bar);
  }

  /** Runs after the request's earlier saves and logins. The handler did not ask for it, so no CSRF check applies. */
  inOrder<T>(step: () => Promise<T>): Promise<T> {
    return this.enter(() => this.context.main.state.inOrder(step));
  }

  dropToken(): void {
    this.context.token = undefined;
  }

  /** Looking here does not count as a use of the session. */
  get meta(): SessionMeta | undefined {
    return this.context.main.state.stored?.meta;
  }

  /** The limit of sessions has ended this client's login. */
  get wasPushedOut(): boolean {
    return this.context.main.state.wasPushedOut;
  }

  /** Someone else who acts as the session's user. */
  get actorId(): string | undefined {
    return actorIdOf(this.meta);
  }

  /** The organization whose identity provider is all that has proven the request's user. */
  get confinedTo(): string | undefined {
    return confinementOfRequest(this.context);
  }

  /** The account that the request's token or session belongs to, whatever user the app has put in its place. */
  get ownerId(): string | undefined {
    return (this.token ?? this.meta)?.userId;
  }

  /** If set, the request enters no other organization. It is empty for an access token that enters none. */
  get onlyOrganization(): string | undefined {
    const grant = this.token?.grant;
    return grant ? (grant.organizationId ?? '') : this.confinedTo;
  }

  userAsAppSees(account: Account): MaybePromise<unknown> {
    return userAsAppSees(this.context, account.id, account);
  }

  /** Counts as a use: it throws if the load failed, and applies the CSRF check. */
  useMeta(): SessionMeta | undefined {
    return this.context.main.read().stored?.meta;
  }

  /** False where the session is gone, cannot reach the client, or has an id that someone else may have handed out. */
  get canKeepNotes(): boolean {
    const { state, channel } = this.context.main;
    return !this.headSent && !state.hasReplacedId && channel.arrival?.transport !== 'query';
  }

  /** They are saved before the response. */
  addNotes(notes: Notes): void {
    const { copy } = this.context.main.write();
    copy.edit((meta) => ({ ...meta, notes: { ...meta.notes, ...notes } }));
    copy.wantsRecord = true;
  }

  /** Applies the CSRF check as for a write, and runs `step` after the request's earlier saves and logins. */
  async act<T>(step: () => Promise<T>): Promise<T> {
    await this.load();
    return this.context.main.act(step);
  }

  /** Gives the session a new id and this user, or none. Call it within `act()`. */
  async startLogin(
    userId: string | undefined,
    notes: Notes,
    options?: { lifetime?: number; keptSource?: KeptSource; isRenewal?: boolean },
  ): Promise<void> {
    await login(this.context.main.state, { userId, notes }, options);
    this.context.main.markStarted();
  }

  /**
   * Adds what no copy of a browser's cookie may share, under a new id. Requests in flight keep their writes, and open pages
   * their CSRF token. A script keeps its id, as it may not look for a new one.
   */
  async addNotesUnderNewId(notes: Notes): Promise<void> {
    const { state, channel } = this.context.main;
    const isBrowser = wantsPage(this.req) || header(this.req, 'sec-fetch-site') !== undefined;
    if (!isBrowser || !channel.answersByCookie || this.headSent) {
      this.addNotes(notes);
      return;
    }
    await this.act(async () => {
      const id = randomToken(state.engine.settings.idLength);
      const formerToken = formerTokensNote(this.meta, state.id, csrfTokenFor(state.id), id);
      await regenerate(state, true, { id, edit: withNotes({ ...notes, formerToken }) });
      // Another request has moved the session first, and may be that of the copy.
      if (state.id !== id) throw sessionEnded();
    });
  }

  /** Stores what is unsaved now, and not only before the response. */
  save(): Promise<void> {
    return this.inOrder(() => this.context.main.state.commit());
  }

  /** Does now what the response would do before it leaves. */
  async saveForResponse(): Promise<void> {
    await this.context.commit();
  }

  /** This request has given its client a new session that has a user. */
  get hasLoggedIn(): boolean {
    const { state, channel } = this.context.main;
    return state.userId !== undefined && state.id !== channel.arrival?.id && this.req.method === 'POST';
  }

  /** What the response will give the client, if that includes the id of a stored session. */
  get issuedCookies(): IssuedCookies | undefined {
    const { state } = this.context.main;
    if (state.delivery !== 'issue' || !state.stored) return undefined;
    const offer = this.context.runtime.deviceBinding?.offerIn(this.context);
    return { sessionId: state.id, others: this.cookies.lines, offer };
  }

  /** Takes up the session that an earlier answer had for this client, if it is still live under that id. */
  async reissue({ sessionId, others, offer }: IssuedCookies): Promise<void> {
    const { main } = this.context;
    const { live, via } = await main.state.engine.records.find(keyOf(sessionId, main.scope));
    if (!live || via) return;
    await main.load(sessionId);
    main.assertLoaded();
    if (!main.state.stored) return;
    main.state.issueId();
    for (const [name, line] of others) this.cookies.send(name, line);
    if (offer) this.context.runtime.deviceBinding?.offer(this.context, offer);
  }

  /** For a user who is gone. It works on a read-only route too. */
  signOut(): Promise<void> {
    const handle = this.meta?.handle ?? '';
    dismissed.add(handle);
    return signOut(this.context).finally(() => dismissed.delete(handle));
  }

  /** Makes this one request a guest's, and leaves the session stored as it is. */
  setSessionAside(): void {
    this.context.main.state.switchToEmpty();
  }

  /** The session's data without what is flashed. */
  get values(): Record<string, unknown> {
    return this.context.main.read().copy.draft.values;
  }

  get keptSource(): KeptSource | undefined {
    return this.context.main.state.copy.kept?.source;
  }

  attachKeptData(source: KeptSource, merging: boolean): Promise<void> {
    return attachKeptData(this.context.main.state, source, merging);
  }
}
