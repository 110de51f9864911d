import { AsyncLocalStorage } from 'node:async_hooks';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { LatchkeyError, messageOf } from '../../errors.js';
import { hideFromOthers, limitCaching } from '../response/response-headers.js';
import { isFormerToken } from '../../session/former-tokens.js';
import {
  crossOrigin,
  hasCsrfToken,
  hasUnparsedBody,
  hidesOrigin,
  isForeign,
  isSafeMethod,
  sentCsrfToken,
  tokenMissing,
  UNPARSED_TOKEN,
} from '../transport/csrf.js';
import { header, type AppRequest } from './request-facts.js';
import type { RouteRules } from './route-rules.js';
import type { MaybeWork, RuntimeOf } from './runtime-of.js';
import { SessionSlot } from './session-slot.js';
import type { Token } from './token.js';
import { setImmediate } from '../../timers.js';

export const currentContext = new AsyncLocalStorage<RequestContext | undefined>();

export type RequestSlot = SessionSlot<RequestContext>;

/** The sessions of one request. For a socket's message, `req` is the handshake and there is no response. */
export class RequestContext {
  readonly main: RequestSlot;
  readonly slots: RequestSlot[];
  request: AppRequest;
  /** Set once the session is loaded, for a request that has a good one in place of a session. */
  token?: Token;
  /** Set once the request has been let into an organization. It holds only while that user is the request's. */
  entered?: { readonly organizationId: string; readonly userId: string | undefined };
  /** Known once Nest has picked a handler. */
  route?: RouteRules;
  /** The path of the route that the router matched, as it was declared: `/posts/:id`. */
  routePath?: string;
  /** The handler whose access check has passed last. */
  admitted?: object;
  headSent: boolean;
  /** The handler is through, though a stream or a callback of its own may still be at work. */
  hasReturned = false;
  /** It only finds out whether an open socket's credential still stands, and is no visit of its user. */
  isOnlyChecking = false;
  /** It has come with a credential that is bound to a device, and with no recent proof of that device. */
  lacksDeviceProof = false;
  /** The CSRF check has refused this request. */
  forged = false;
  /** Set once the handler of an `@Sse()` stream runs. */
  endStream?: () => void;
  /** These may change the headers, just before they are sent. */
  readonly beforeHead: ((res: ServerResponse) => void)[] = [];
  private lateCommit?: NodeJS.Immediate;
  private watchesHangUp = false;

  constructor(
    readonly runtime: RuntimeOf<RequestContext>,
    readonly req: IncomingMessage,
    readonly res: ServerResponse | undefined,
  ) {
    this.request = req as AppRequest;
    this.headSent = res === undefined;
    this.main = new SessionSlot<RequestContext>(this, '');
    this.slots = [this.main];
  }

  get isExcluded(): boolean {
    return this.runtime.settings.exclude?.(this.req, this.runtime.globalPrefix) === true;
  }

  /** Makes this the current request while `work` runs. */
  enter<T>(work: () => T): T {
    return currentContext.run(this, work);
  }

  /** Middleware runs before the route is known, so its CSRF check waits for the route, or for the commit. */
  noteUse(slot: RequestSlot): void {
    if (!slot.channel.arrival) this.explainMissingCookie(slot);
    if (this.route) this.assertNoForgery();
  }

  /** The headers have left, or the client has hung up on a response that nobody may ever begin. */
  get savesAsItGoes(): boolean {
    return this.headSent || (this.hasReturned && this.req.socket.destroyed);
  }

  /** Schedules a commit if there may be no further one. */
  noteWrite(): void {
    if (!this.res || this.lateCommit) return;
    if (this.savesAsItGoes) {
      this.lateCommit = setImmediate(() => void this.commitUnattended(false).then(() => (this.lateCommit = undefined)));
    } else if (this.hasReturned && !this.watchesHangUp) {
      this.watchesHangUp = true;
      this.res.once('close', () => this.noteWrite());
    }
  }

  assertNoForgery(): void {
    const { csrf } = this.runtime.settings;
    if (!csrf || isSafeMethod(this.req) || this.route?.skipCsrf) return;
    for (const { used, written, channel, state } of this.slots) {
      if (!(used && channel.cameByCookie) && !(written && channel.answersByCookie)) continue;
      const id = channel.arrival?.id ?? (state.stored && state.id);
      const foreign = isForeign(this.req, csrf.trustedOrigins) && !(hidesOrigin(this.req) && channel.repeatsId);
      // One token covers the request, and it is the main session's.
      const tokenId = channel.scope ? (this.main.channel.arrival?.id ?? id) : id;
      if (!foreign && (!csrf.token || (tokenId && this.hasToken(tokenId)))) continue;
      const isUnparsed = !foreign && hasUnparsedBody(this.req, this.request);
      // The access check reads the session before such a handler can find the token. A write never waits.
      if (isUnparsed && this.route?.parsesBody && !written) continue;
      if (isUnparsed) this.runtime.warnOnce(UNPARSED_TOKEN);
      this.forged = true;
      throw foreign ? crossOrigin() : tokenMissing(isUnparsed);
    }
  }

  private hasToken(id: string): boolean {
    const { req, request } = this;
    const { state } = this.main;
    // A rendering server makes its page from the session that it was led to, whose id never reached the browser.
    const ids = state.stored ? [id, state.id] : [id];
    return ids.some(
      (it) => hasCsrfToken(req, request, it) || isFormerToken(state.stored?.meta, it, sentCsrfToken(req, request)),
    );
  }

  /** For a request that is about to be issued the cookie, though its id came another way. */
  assertOwnOrigin(): void {
    const { csrf } = this.runtime.settings;
    if (!csrf || isSafeMethod(this.req) || this.route?.skipCsrf || !isForeign(this.req, csrf.trustedOrigins)) return;
    throw crossOrigin();
  }

  /** The interceptor and the response gate both call this. It gives no promise when there is nothing to do. */
  commit(ending = false): MaybeWork {
    if (this.slots.length === 1) return this.main.commit(ending);
    return Promise.allSettled(this.slots.map(async (slot) => slot.commit(ending))).then((outcomes) => {
      for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
    });
  }

  /** For when no response is left to report a failure in. */
  async commitUnattended(ending: boolean): Promise<void> {
    try {
      do {
        const saving = this.commit(ending);
        if (saving) await saving;
      } while (this.slots.some(({ state }) => state.stored && !state.isInAtomic && state.hasChanges()));
    } catch (error) {
      this.runtime.logger.error(`A change made after the response was not saved: ${JSON.stringify(messageOf(error))}`);
    }
  }

  /** Nest logs no `HttpException`, but one with status 500 is a mistake in the app that someone has to see. */
  report(error: unknown): void {
    if (error instanceof LatchkeyError && error.getStatus() === 500)
      this.runtime.logger.error(error.message, error.stack);
  }

  writeHeaders(res: ServerResponse): void {
    this.headSent = true;
    const { cacheLimiter, cacheExpire } = this.runtime.settings;
    for (const slot of this.slots) {
      if (slot.used) {
        limitCaching(res, cacheLimiter, cacheExpire);
        slot.channel.vary(res);
      }
      slot.channel.send(res, slot.state, slot.cookie);
      if (slot.linked || slot.channel.arrival?.transport === 'query') hideFromOthers(res);
    }
    // HTTP wants a 401 to name the scheme that it takes, and clients of bearer tokens look for it.
    const isRefusedBearer = res.statusCode === 401 && this.main.channel.arrival?.transport === 'bearer';
    if (isRefusedBearer && !res.hasHeader('WWW-Authenticate')) res.setHeader('WWW-Authenticate', 'Bearer');
    for (const hook of this.beforeHead) hook(res);
  }

  private explainMissingCookie({ cookie }: RequestSlot): void {
    if (header(this.req, 'sec-fetch-site') !== 'cross-site' || header(this.req, 'sec-fetch-mode') !== 'navigate')
      return;
    if (cookie.sameSite === 'none' || (cookie.sameSite === 'lax' && isSafeMethod(this.req))) return;
    this.runtime.warnOnce(
      `A request from another site came without the session cookie, as "cookie.sameSite" is '${cookie.sameSite}'. ` +
        "A login provider that redirects back needs 'lax'; one that posts back needs 'none' and @SkipCsrf().",
    );
  }
}
