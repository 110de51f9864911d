import { setCookieLine } from '../../http/cookie-params.js';
import { MAX_COOKIES_OF_A_NAME } from '../../http/duplicate-cookies.js';
import type { RequestContext } from '../../http/request-context.js';
import { cookiesOf, isHttps } from '../../http/request-facts.js';
import { addCookie } from '../../http/response-headers.js';
import type { Secret } from './chain-table.js';

const outgoing = new WeakMap<RequestContext, string>();

/** Follows the session cookie's name, so that it has the same prefix and apps on one host stay apart. */
function nameIn({ main, runtime }: RequestContext): string {
  const { name } = runtime.settings;
  if (name !== undefined) return `${name}_remember`;
  return main.channel.names.cookie.startsWith('__Host-') ? '__Host-remember' : 'remember';
}

export function readCookies(context: RequestContext): Secret[] {
  if (!context.req.headers.cookie?.includes('remember=')) return [];
  const secrets = cookiesOf(context.req, nameIn(context)).flatMap((value) => {
    const [, series, token] = /^([\w-]{22})\.([\w-]{43})$/.exec(value) ?? [];
    return series && token ? [{ series, token }] : [];
  });
  return secrets.length > MAX_COOKIES_OF_A_NAME ? [] : secrets;
}

export const sendCookie = (context: RequestContext, { series, token }: Secret, lifetime: number): void =>
  answer(context, `${series}.${token}`, lifetime);

export function expireCookie(context: RequestContext): void {
  if (outgoing.has(context) || readCookies(context).length > 0) answer(context, '', 0);
}

/** A request may end one chain and start another, and the last word counts. */
function answer(context: RequestContext, value: string, lifetime: number): void {
  if (!outgoing.has(context)) context.beforeHead.push((res) => addCookie(res, outgoing.get(context) ?? ''));
  const params = { ...context.runtime.settings.cookie, httpOnly: true, lifetime };
  outgoing.set(context, setCookieLine(nameIn(context), value, params, isHttps(context.req)));
}
