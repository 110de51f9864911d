import { LatchkeyError, sessionRequired } from '../../errors.js';
import { releaseLock } from '../../session/locks.js';
import type { SessionMeta } from '../../session/records/stored-session.js';
import type { SessionHost } from '../../session/session-host.js';
import { SessionState } from '../../session/session-state.js';
import { refusalOfStep } from '../../session/within-step.js';
import type { CookieSettings } from '../transport/cookie-params.js';
import { chooseSessionId } from '../transport/duplicate-cookies.js';
import { readIpAddress } from './ip-address.js';
import { header, wantsPage } from './request-facts.js';
import type { DeviceBinding, MaybeWork, RuntimeOf } from './runtime-of.js';
import { SessionChannel, type ChannelContext } from '../transport/session-channel.js';
import { isByField } from '../transport/transports.js';

/** What a slot needs of its request's context. `Self` is that context's own type. */
export interface SlotContext<Self extends SlotContext<Self>> extends ChannelContext {
  readonly runtime: RuntimeOf<Self>;
  readonly headSent: boolean;
  readonly savesAsItGoes: boolean;
  readonly forged: boolean;
  enter<T>(work: () => T): T;
  noteUse(slot: SessionSlot<Self>): void;
  noteWrite(): void;
  assertNoForgery(): void;
  assertOwnOrigin(): void;
}

type Status = 'idle' | 'started' | 'closed' | 'destroyed';

/** One session's place in a request: whether it is loaded, whether it may be used, and whether it was. */
export class SessionSlot<Context extends SlotContext<Context>> implements SessionHost {
  readonly state: SessionState;
  #channel: SessionChannel;
  #status: Status = 'idle';
  #readOnly = false;
  #used = false;
  #written = false;
  #linked = false;
  #cookieChanged = false;
  #facade?: object;
  #unreported?: { error: unknown };
  #failure?: { error: unknown };
  #loading?: Promise<void>;
  #afterStep?: () => Promise<void>;

  constructor(
    readonly context: Context,
    scope: string,
  ) {
    this.state = new SessionState(context.runtime.engine, this);
    this.#channel = new SessionChannel(context, scope);
  }

  get channel(): SessionChannel {
    return this.#channel;
  }

  get status(): Status {
    return this.#status;
  }

  get readOnly(): boolean {
    return this.#readOnly;
  }

  get used(): boolean {
    return this.#used;
  }

  get written(): boolean {
    return this.#written;
  }

  /** The response holds a URL with the id. */
  get linked(): boolean {
    return this.#linked;
  }

  get scope(): string {
    return this.channel.scope;
  }

  get isStateless(): boolean {
    return this.channel.bringsToken;
  }

  get cookie(): CookieSettings {
    const own = this.state.copy.knownMeta?.cookie;
    const cookie = this.channel.defaults;
    return own ? { ...cookie, ...own } : cookie;
  }

  markStarted(): void {
    this.#status = 'started';
  }

  markClosed(): void {
    this.#status = 'closed';
  }

  markDestroyed(): void {
    this.#status = 'destroyed';
  }

  markWritten(): void {
    this.#written = true;
  }

  markLinked(): void {
    this.#linked = true;
  }

  /** This request has changed the cookie's parameters, so the cookie is sent again. */
  markCookieChanged(): void {
    this.#cookieChanged = true;
  }

  setReadOnly(readOnly: boolean): void {
    this.#readOnly = readOnly;
  }

  /** From here on the id comes and goes under this name. */
  switchToName(name: string): void {
    this.#channel = new SessionChannel(this.context, name);
  }

  /** For the failure of a step that nobody awaited. */
  failNextCommit(error: unknown): void {
    this.#unreported = { error };
  }

  /** The slot's `HttpSession`, which is created when it is first asked for. */
  facade<T extends object>(create: (slot: this) => T): T {
    return (this.#facade ??= create(this)) as T;
  }

  client(): Pick<SessionMeta, 'address' | 'userAgent'> {
    const { req, request } = this.context;
    const address = readIpAddress(request.ip ?? req.socket.remoteAddress);
    return { address, userAgent: header(req, 'user-agent')?.slice(0, 256) };
  }

  bindingOfLogin(mayOffer: boolean): Pick<SessionMeta, 'binding' | 'bindingOffer'> {
    const { context, deviceBinding } = this;
    const binding = deviceBinding?.bindingOf(context);
    return { binding, bindingOffer: mayOffer && !binding ? deviceBinding?.offer(context) : undefined };
  }

  private get deviceBinding(): DeviceBinding<Context> | undefined {
    return this.scope ? undefined : this.context.runtime.deviceBinding;
  }

  slides(): boolean {
    return (this.#cookieChanged || this.cookie.lifetime > 0) && this.channel.answersByCookie;
  }

  assertCanIssue(): void {
    if (!this.context.headSent) return;
    const problem = this.context.res
      ? "The response's headers have been sent, so a new session id cannot reach the client. " +
        'Write to the session, log in or regenerate before the response starts.'
      : 'A socket cannot be given a new session id. Start the session, log in or regenerate over HTTP, then connect.';
    throw new LatchkeyError('HEADERS_SENT', problem);
  }

  assertCanSignIn(): void {
    if (this.isStateless) throw sessionRequired();
    this.assertCanIssue();
    if (this.channel.loginNeedsCookie) this.context.assertOwnOrigin();
  }

  /** Loads the session unless that has been done. It never rejects: a failure is thrown at first use. */
  ensureLoaded(): MaybeWork {
    if (this.#loading) return refusalOfStep(this.state) ? undefined : this.#loading;
    return this.#status === 'idle' ? this.load(this.channel.receive()) : undefined;
  }

  load(id: string | undefined, chosen = false): MaybeWork {
    const identify = this.scope ? undefined : this.context.runtime.hooks.identify;
    this.#failure = undefined;
    this.#status = 'started';
    if (id === undefined && !identify) return undefined;
    const progress = { isDone: false };
    const load = async (): Promise<void> => {
      try {
        const { arrival } = this.channel;
        const candidates = !chosen && id === arrival?.id ? arrival?.candidates : undefined;
        const wanted = candidates ? await this.chooseCookie(candidates) : id;
        const ownerRow = wanted === undefined ? undefined : await this.state.load(wanted, chosen);
        this.deviceBinding?.admit(this.context);
        if (!chosen || id === this.channel.arrival?.id) this.checkArrival();
        const identifying = identify?.(this.context, ownerRow);
        if (identifying) await identifying;
      } catch (error) {
        this.#failure = { error };
      } finally {
        this.#loading = undefined;
        progress.isDone = true;
      }
    };
    const loading = this.context.enter(load);
    // A guest's load has nothing to wait for, and is over already.
    if (!progress.isDone) this.#loading = loading;
    return loading;
  }

  /**
   * For the app's own code that a load calls, and that may await the session, which would be waiting for that code. The
   * session counts as loaded meanwhile, so it must have no user or an admitted one.
   */
  async asIfLoaded<T>(work: () => Promise<T>): Promise<T> {
    const loading = this.#loading;
    this.#loading = undefined;
    try {
      return await work();
    } finally {
      this.#loading = loading;
    }
  }

  assertLoaded(): void {
    if (this.#failure) throw this.#failure.error;
    const refusal = this.#loading && refusalOfStep(this.state);
    if (refusal) throw refusal;
    if (this.#status === 'idle') {
      throw new LatchkeyError(
        'SESSION_NOT_STARTED',
        'The session is not loaded, because of the option "autoStart" or "exclude". Call "await start()" first.',
      );
    }
  }

  /** Every read goes through here. */
  read(): SessionState {
    this.assertLoaded();
    this.#used = true;
    this.context.noteUse(this);
    return this.state;
  }

  /** Every write goes through here. */
  write(): SessionState {
    const state = this.beginChange();
    if (!state.stored && !state.chosen && !this.isStateless) this.assertCanIssue();
    if (this.#status === 'destroyed') this.#status = 'started';
    return state;
  }

  /** Runs a step that writes to the store at once, so its CSRF check cannot wait for the route to be known. */
  act<T>(work: (state: SessionState) => Promise<T>): Promise<T> {
    const state = this.beginChange();
    this.context.assertNoForgery();
    // Hooks go by the async context, and the call may come from a pooled connection's callback.
    return this.context.enter(async () => {
      const result = await state.inOrder(() => work(state));
      const next = this.#afterStep;
      this.#afterStep = undefined;
      if (next) await next();
      return result;
    });
  }

  /** Has the running `act()` end with `work`, which may itself take steps, as the running one is over by then. */
  afterStep(work: () => Promise<void>): void {
    this.#afterStep = work;
  }

  /** Saves what is unsaved. `ending`: nothing more is expected of this request, so its lock is given back. */
  commit(ending: boolean): MaybeWork {
    const { state } = this;
    if (this.#failure || this.mustWaitForAtomic(ending)) return undefined;
    const hasWork =
      state.isBusy ||
      (state.mayBeOvertaken && state.stored !== undefined) ||
      this.#unreported !== undefined ||
      this.hasChanges();
    const mayTouch =
      this.#used && !this.#readOnly && !this.context.forged && (this.#status !== 'closed' || state.owesTouch);
    const releases = ending && state.lock !== undefined;
    if (!hasWork && !releases && !(mayTouch && state.needsTouchOrAgeing())) return undefined;
    return state.inOrder(async () => {
      if (this.mustWaitForAtomic(ending)) return;
      try {
        const unreported = this.#unreported;
        this.#unreported = undefined;
        if (unreported) {
          state.discard();
          throw unreported.error;
        }
        if (this.isVisitWithOldId) state.discard();
        await state.commit(mayTouch);
        if (state.mayBeOvertaken) await state.withholdIdIfOvertaken();
      } finally {
        if (ending && state.lock) await releaseLock(state);
      }
    });
  }

  /**
   * A link was clicked while a login was loading, so the browser still has the id that the login replaced. A new cookie
   * could undo that login, and an error would come on every page that writes. So the page is served, and keeps nothing.
   */
  private get isVisitWithOldId(): boolean {
    const { req } = this.context;
    return this.state.replacedBy !== undefined && req.method === 'GET' && wantsPage(req);
  }

  /** A stream saves as it goes, but must not save half of an `atomic()`. */
  private mustWaitForAtomic(ending: boolean): boolean {
    return this.state.isInAtomic && this.context.savesAsItGoes && !ending;
  }

  private beginChange(): SessionState {
    this.#written = true;
    const state = this.read();
    if (this.#readOnly || this.#status === 'closed') {
      const reason = this.#readOnly
        ? 'is read-only here, by @ReadOnlySession() or "readOnly"'
        : 'was closed by close()';
      throw new LatchkeyError('SESSION_READ_ONLY', `The session ${reason}, so it cannot be changed.`);
    }
    this.context.noteWrite();
    return state;
  }

  /** A change made in place is only seen now, and has to pass the same checks as any other. */
  private hasChanges(): boolean {
    try {
      if (!this.state.hasChanges()) return false;
      this.beginChange();
      this.context.assertNoForgery();
      return true;
    } catch (error) {
      this.state.discardAfterFailure();
      throw error;
    }
  }

  private async chooseCookie(candidates: readonly string[]): Promise<string | undefined> {
    const id = await chooseSessionId(this.state.engine, candidates, this.scope);
    // The CSRF token goes by the arrival's id.
    this.channel.arrival = { transport: 'cookie', id };
    if (id !== undefined) return id;
    this.context.runtime.warnOnce(
      `A request had several live cookies named "${this.channel.names.cookie}", or too many to check, and got no session. ` +
        'After a change of "cookie.path" or "cookie.domain", or if another app sets that cookie, set a new "name".',
    );
    return undefined;
  }

  private checkArrival(): void {
    const { state, channel } = this;
    if (state.stored && channel.cameByCookie) channel.held = this.cookie;
    if (state.chosen || !isByField(channel.arrival)) return;
    // A URL ends up in logs and bookmarks, and a link can plant it on someone else.
    if (state.userId !== undefined && !this.context.runtime.settings.allowLoginInUrl) state.switchToEmpty();
    if (!state.stored && !state.hasReplacedId) channel.arrival = undefined;
  }
}
