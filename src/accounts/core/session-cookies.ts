import type { RequestContext } from '../../http/context/request-context.js';
import { cookiesOf } from '../../http/context/request-facts.js';
import { addCookie } from '../../http/response/response-headers.js';
import { setCookieLine } from '../../http/transport/cookie-params.js';
import { MAX_COOKIES_OF_A_NAME } from '../../http/transport/duplicate-cookies.js';

/** The cookies that accounts keep beside the session's, in one request. */
export class RequestCookies {
  private outgoing?: Map<string, string>;

  constructor(private readonly context: RequestContext) {}

  /** The name and the `Set-Cookie` line of each that the response will have. */
  get lines(): [string, string][] {
    return [...(this.outgoing ?? [])];
  }

  /** Then a browser that comes from another site brings no cookie, even when it only follows a redirect. */
  get areStrict(): boolean {
    return this.context.runtime.settings.cookie.sameSite === 'strict';
  }

  /** Every value that the browser sent under the name, or none if there are too many. */
  get(name: string): string[] {
    if (!this.context.req.headers.cookie?.includes(`${name}=`)) return [];
    const values = cookiesOf(this.context.req, this.context.main.channel.nameBeside(name));
    return values.length > MAX_COOKIES_OF_A_NAME ? [] : values;
  }

  /** It has the session cookie's parameters. Of several calls for one name, the last counts. */
  set(name: string, value: string, lifetime: number): void {
    const params = { ...this.context.runtime.settings.cookie, httpOnly: true, lifetime };
    const { channel } = this.context.main;
    this.send(name, setCookieLine(channel.nameBeside(name), value, params, channel.https));
  }

  send(name: string, line: string): void {
    const outgoing = (this.outgoing ??= new Map<string, string>());
    if (!outgoing.has(name)) this.context.beforeHead.push((res) => addCookie(res, outgoing.get(name) ?? ''));
    outgoing.set(name, line);
  }

  expire(name: string): void {
    if (this.outgoing?.has(name) || this.get(name).length > 0) this.set(name, '', 0);
  }

  /** Expires the cookie if this request turns out to log in or out, and has set no new one. */
  expireAtLoginOrLogout(name: string): void {
    const { state } = this.context.main;
    this.context.beforeHead.push(() => {
      if ((state.userId !== undefined || state.delivery === 'expire') && !this.outgoing?.has(name)) this.expire(name);
    });
  }
}
