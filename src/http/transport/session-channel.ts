import type { IncomingMessage, ServerResponse } from 'node:http';
import type { SessionState } from '../../session/session-state.js';
import { addCookie, forbidStoring, varyBy } from '../response/response-headers.js';
import {
  coversPath,
  isHostWide,
  isSecure,
  resolveSameSite,
  setCookieLine,
  type CookieSettings,
} from './cookie-params.js';
import { cookiesOf, header, isHttps, pathOf, type AppRequest } from '../context/request-facts.js';
import type { RuntimeOf } from '../context/runtime-of.js';
import { MAX_COOKIES_OF_A_NAME } from './duplicate-cookies.js';
import { findArrival, isByField, isByHeader, type Arrival, type Names } from './transports.js';

/** What a channel needs of its request's context. */
export interface ChannelContext {
  readonly runtime: Pick<RuntimeOf<never>, 'settings' | 'publicPath' | 'warnOnce'> & {
    readonly hooks: Pick<RuntimeOf<never>['hooks'], 'hasToken'>;
  };
  readonly req: IncomingMessage;
  readonly res: ServerResponse | undefined;
  readonly request: AppRequest;
}

/** The cookies that can sign a visitor in, as they are named over HTTPS. */
const PREFIXED_LOGIN_COOKIES = ['__Host-sid', '__Host-remember'];

/**
 * A browser sends these cookies only over HTTPS, so one that comes over HTTP was forwarded, as by a rendering server.
 * The request then counts as HTTPS: its cookies stay Secure, and a `sid` that a subdomain has planted is not read.
 */
function wasForwardedFromHttps({ req, runtime }: ChannelContext): boolean {
  const { name, cookie } = runtime.settings;
  if (name !== undefined || cookie.secure !== 'auto' || isSecure(name, cookie, false) || !isHostWide(cookie))
    return false;
  if (!PREFIXED_LOGIN_COOKIES.some((it) => cookiesOf(req, it).length > 0)) return false;
  runtime.warnOnce(
    'A "__Host-" cookie came over plain HTTP, and was accepted. For a visitor who has none, such a request reads "sid", ' +
      'which a subdomain can set. Forward X-Forwarded-Proto along with the cookies, or set "cookie.secure" to true.',
  );
  return true;
}

/** How one session's id comes from the client and goes back to it. */
export class SessionChannel {
  readonly names: Names;
  /** The option `cookie`, as it applies to this request. */
  readonly defaults: CookieSettings;
  arrival?: Arrival;
  /** The parameters of the cookie that the client has now. */
  held?: CookieSettings;
  /** For a socket whose handshake has replaced the id in its cookie. */
  successor?: string;
  /** As the browser sees it. */
  readonly https: boolean;

  constructor(
    private readonly context: ChannelContext,
    /** A named session's name; empty for the main one. */
    readonly scope: string,
  ) {
    const { name, cookie } = context.runtime.settings;
    const given = scope || name;
    this.https = isHttps(context.req) || wasForwardedFromHttps(context);
    this.defaults = resolveSameSite(cookie, this.https);
    this.names = {
      cookie: given ?? (isSecure(undefined, cookie, this.https) && isHostWide(cookie) ? '__Host-sid' : 'sid'),
      field: given ?? 'sid',
      header: scope ? `X-Session-Id-${scope}` : 'X-Session-Id',
      bearer: !scope,
    };
  }

  /** A further cookie follows the session cookie's name, so that it has the same prefix and apps on one host stay apart. */
  nameBeside(name: string): string {
    const given = this.context.runtime.settings.name;
    if (given !== undefined) return `${given}_${name}`;
    return this.names.cookie.startsWith('__Host-') ? `__Host-${name}` : name;
  }

  /** Every value that the browser sent for a further cookie, or none if there are too many. */
  cookiesBeside(name: string): string[] {
    const values = cookiesOf(this.context.req, this.nameBeside(name));
    return values.length > MAX_COOKIES_OF_A_NAME ? [] : values;
  }

  /** The `Set-Cookie` line of a further cookie, which has the session cookie's parameters. */
  lineBeside(name: string, value: string, lifetime: number): string {
    return setCookieLine(this.nameBeside(name), value, { ...this.defaults, httpOnly: true, lifetime }, this.https);
  }

  receive(): string | undefined {
    const { runtime, req, request } = this.context;
    this.arrival = this.bringsToken
      ? { transport: 'bearer' }
      : findArrival(runtime.settings.transports, req, request, this.names);
    if (this.successor) this.arrival = { transport: 'cookie', id: this.successor };
    return this.arrival?.id;
  }

  get bringsToken(): boolean {
    return this.context.runtime.hooks.hasToken?.(this.context.req) === true;
  }

  get cameByCookie(): boolean {
    return this.arrival?.transport === 'cookie';
  }

  /** The id goes back by the transport that it came by. A new session's id goes by cookie, if that transport is on. */
  get answersByCookie(): boolean {
    return this.cameByCookie || (!this.arrival && this.context.runtime.settings.transports.includes('cookie'));
  }

  /** The browser has kept its cookie back because of `cookie.path`, so a new cookie would replace one that we cannot see. */
  get isOutsideCookiePath(): boolean {
    const { req, res, runtime } = this.context;
    if (this.defaults.path === '/' || !res || !runtime.settings.transports.includes('cookie')) return false;
    if (this.arrival ?? findArrival(runtime.settings.transports, req, this.context.request, this.names)) return false;
    const path = pathOf(req);
    const asBrowserSees = [path, runtime.publicPath(path), (header(req, 'x-forwarded-prefix') ?? '') + path];
    return !asBrowserSees.some((it) => coversPath(this.defaults, it));
  }

  /** A login that the URL may not carry would be lost without the cookie. */
  get loginNeedsCookie(): boolean {
    const { transports, allowLoginInUrl } = this.context.runtime.settings;
    return isByField(this.arrival) && !allowLoginInUrl && transports.includes('cookie');
  }

  /** Whether a field repeats the cookie's id, which only a page that was made for this client can do. */
  get repeatsId(): boolean {
    const { runtime, req, request } = this.context;
    const fields = runtime.settings.transports.filter((transport) => isByField({ transport }));
    return this.cameByCookie && findArrival(fields, req, request, this.names)?.id === this.arrival?.id;
  }

  /** Whether links and forms have to carry the id, as the client has shown no other way. */
  answersByField(state: SessionState): boolean {
    const { transports, allowLoginInUrl } = this.context.runtime.settings;
    return (
      transports.includes('query') &&
      (!this.arrival || isByField(this.arrival)) &&
      !state.hasReplacedId &&
      (allowLoginInUrl || state.userId === undefined)
    );
  }

  vary(res: ServerResponse): void {
    const { transports } = this.context.runtime.settings;
    if (transports.includes('cookie')) varyBy(res, 'Cookie');
    if (transports.includes('header')) varyBy(res, this.names.header);
    if (transports.includes('bearer')) varyBy(res, 'Authorization');
  }

  send(res: ServerResponse, state: SessionState, cookie: CookieSettings): void {
    const { delivery } = state;
    if (!delivery || state.hasReplacedId) return;
    if (this.answersByCookie || (state.userId !== undefined && this.loginNeedsCookie)) {
      if (delivery === 'issue' && state.userId === undefined && !coversPath(cookie, pathOf(this.context.req)))
        this.warnOfPath();
      this.sendCookie(res, delivery === 'expire' ? '' : state.id, cookie);
    } else if (delivery === 'issue' && this.answersByHeader) {
      res.setHeader(this.names.header, state.id);
      forbidStoring(res);
    }
  }

  private warnOfPath(): void {
    if (!this.isOutsideCookiePath) return;
    this.context.runtime.warnOnce(
      'A session was started on a route outside "cookie.path". Its cookie replaces the one that the visitor may have ' +
        'under that path. Widen "cookie.path", or do not write to the session there.',
    );
  }

  get answersByHeader(): boolean {
    if (this.arrival) return isByHeader(this.arrival);
    return this.context.runtime.settings.transports.some((transport) => isByHeader({ transport }));
  }

  private sendCookie(res: ServerResponse, id: string, cookie: CookieSettings): void {
    const { held = cookie } = this;
    // To a browser, a cookie with another path or domain is another cookie.
    const moved = held.path !== cookie.path || held.domain !== cookie.domain || held.partitioned !== cookie.partitioned;
    if (!id || moved) addCookie(res, setCookieLine(this.names.cookie, '', held, this.https));
    if (id) addCookie(res, setCookieLine(this.names.cookie, id, cookie, this.https));
  }
}
