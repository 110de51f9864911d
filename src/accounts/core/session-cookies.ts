import type { RequestContext } from '../../http/context/request-context.js';
import { addCookie } from '../../http/response/response-headers.js';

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

  get(name: string): string[] {
    if (!this.context.req.headers.cookie?.includes(`${name}=`)) return [];
    return this.context.main.channel.cookiesBeside(name);
  }

  /** Of several calls for one name, the last counts. */
  set(name: string, value: string, lifetime: number): void {
    this.send(name, this.context.main.channel.lineBeside(name, value, lifetime));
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
