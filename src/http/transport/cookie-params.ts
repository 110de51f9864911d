import { stringifySetCookie } from 'cookie';
import * as is from '../../options/checks.js';
import { invalidOption, optional, type Check } from '../../options/checks.js';
import type { Duration, ExactDuration } from '../../options/duration.js';
import { NEVER } from '../../session/clock.js';

export interface CookieParams {
  /** With `0` (default) the cookie ends with the browser. Any other lifetime starts again when the session is extended. */
  lifetime?: Duration;
  /** Default `'/'`. */
  path?: string;
  domain?: string;
  /** Default `true`. */
  httpOnly?: boolean;
  /** Default `'lax'`. `'auto'` is `'none'` on HTTPS and else `'lax'`. `true` is `'strict'`, and `false` is `'lax'`. */
  sameSite?: 'lax' | 'strict' | 'none' | 'auto' | boolean;
  /** `'auto'` (default): Secure on HTTPS, also behind a proxy that says so. */
  secure?: boolean | 'auto';
  partitioned?: boolean;
  /** Which cookies Chromium drops last when a site has too many. */
  priority?: 'low' | 'medium' | 'high';
}

/** The parameters that are in force for one request. */
export interface ResolvedCookieParams {
  lifetime: ExactDuration;
  path: string;
  domain?: string;
  httpOnly: boolean;
  sameSite: 'lax' | 'strict' | 'none';
  secure: boolean | 'auto';
  partitioned: boolean;
  priority?: 'low' | 'medium' | 'high';
}

/** Complete, with the lifetime in milliseconds. */
export interface CookieSettings extends Omit<ResolvedCookieParams, 'lifetime' | 'sameSite'> {
  lifetime: number;
  sameSite: 'lax' | 'strict' | 'none' | 'auto';
}

export const DEFAULT_COOKIE: CookieSettings = {
  lifetime: 0,
  path: '/',
  httpOnly: true,
  sameSite: 'lax',
  secure: 'auto',
  partitioned: false,
};

/** Browsers keep no cookie for longer than 400 days. */
const LONGEST_MAX_AGE = 400 * 86_400;

export const checkCookieName = is.matching(/^[\w!#$*+.^|~-]{1,128}$/, 'a cookie name, such as "shop_sid"');

const lowerCase = (value: unknown): unknown => (typeof value === 'string' ? value.toLowerCase() : value);

/** express-session leaves the attribute out for `false`, which most browsers take as Lax. */
const checkSameSite: Check<CookieSettings['sameSite']> = (value, name) => {
  if (typeof value === 'boolean') return value ? 'strict' : 'lax';
  return is.oneOf('lax', 'strict', 'none', 'auto')(lowerCase(value), name);
};

const checkFields = is.shape(
  {
    lifetime: optional((value, name) => Math.min(is.duration(value, name), NEVER)),
    path: optional(is.matching(/^\/[!-:=-~]{0,1023}$/, "a path such as '/shop'")),
    domain: optional(
      is.matching(/^\.?(?!-)[a-z\d-]{1,63}(?<!-)(\.(?!-)[a-z\d-]{1,63}(?<!-)){0,20}$/i, "a host such as 'example.com'"),
    ),
    httpOnly: optional(is.boolean),
    sameSite: optional(checkSameSite),
    secure: optional(is.oneOf(true, false, 'auto')),
    partitioned: optional(is.boolean),
    priority: optional((value, name) => is.oneOf('low', 'medium', 'high')(lowerCase(value), name)),
  },
  { maxAge: `Use "lifetime", such as '7d'.`, expires: `Use "lifetime", such as '7d'.` },
);

/** Gives only the parameters that are set. */
export const checkCookieParams: Check<Partial<CookieSettings>> = (value, name) =>
  Object.fromEntries(Object.entries(checkFields(value, name)).filter(([, field]) => field !== undefined));

export const isHostWide = ({ path, domain }: CookieSettings): boolean => path === '/' && domain === undefined;

/** Decides `sameSite: 'auto'` for one request. A browser takes `None` only on a Secure cookie. */
export const resolveSameSite = (cookie: CookieSettings, https: boolean): CookieSettings =>
  cookie.sameSite === 'auto' ? { ...cookie, sameSite: https && cookie.secure !== false ? 'none' : 'lax' } : cookie;

/** Whether a browser sends a cookie with this path along with a request for `path`. */
export const coversPath = ({ path: own }: CookieSettings, path: string): boolean =>
  path === own || path.startsWith(own.endsWith('/') ? own : `${own}/`);

/** What would make a browser drop the cookie unless it is Secure. */
function needForSecure(name: string | undefined, { sameSite, partitioned }: CookieSettings): string | undefined {
  if (/^__(host|secure|http)-/i.test(name ?? '')) return `the name ${name ?? ''}`;
  if (sameSite === 'none') return "sameSite 'none'";
  return partitioned ? '"partitioned"' : undefined;
}

export const isSecure = (name: string | undefined, cookie: CookieSettings, https: boolean): boolean =>
  cookie.secure === 'auto' ? https || needForSecure(name, cookie) !== undefined : cookie.secure;

export function assertCookieRules(name: string | undefined, cookie: CookieSettings): void {
  const need = needForSecure(name, cookie);
  if (need && cookie.secure === false) throw invalidOption('cookie.secure', `cannot be false with ${need}.`);
  if (name && /^__host-/i.test(name) && !isHostWide(cookie)) {
    throw invalidOption(
      cookie.domain ? 'cookie.domain' : 'cookie.path',
      `does not go with the name ${name}, which needs path '/' and no domain. Set a "name" without that prefix.`,
    );
  }
}

/** A `Set-Cookie` line. An empty value expires the cookie. */
export function setCookieLine(name: string, value: string, cookie: CookieSettings, https: boolean): string {
  const { lifetime, path, domain, httpOnly, partitioned, priority } = cookie;
  const sameSite = resolveSameSite(cookie, https).sameSite as 'lax' | 'strict' | 'none';
  const maxAge = value ? Math.min(Math.ceil(lifetime / 1000), LONGEST_MAX_AGE) : 0;
  const expiry = value && lifetime === 0 ? {} : { maxAge, expires: new Date(value ? Date.now() + maxAge * 1000 : 0) };
  const secure = isSecure(name, cookie, https);
  return stringifySetCookie({
    name,
    value,
    path,
    domain,
    httpOnly,
    sameSite,
    partitioned,
    priority,
    secure,
    ...expiry,
  });
}
