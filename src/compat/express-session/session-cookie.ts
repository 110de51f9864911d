import { stringifySetCookie, type SetCookie } from 'cookie';
import { invalidArgument } from '../../errors.js';
import { isSecure, type CookieParams, type CookieSettings } from '../../http/transport/cookie-params.js';
import { sessionOf } from '../../http/api/http-session.js';
import { isHttps } from '../../http/context/request-facts.js';
import type { RequestSlot } from '../../http/context/request-context.js';
import { NEVER } from '../../session/clock.js';
import type { RequestSessionCookie } from './request-session.types.js';

const PARAMS = ['path', 'domain', 'httpOnly', 'secure', 'sameSite', 'partitioned', 'priority'] as const;
type Param = (typeof PARAMS)[number];

/** `req.session.cookie`: a view of the session's cookie parameters. `end` destroys the session. */
export function sessionCookie(slot: RequestSlot, end: () => void): RequestSessionCookie {
  const maxAge = (): number | null => settingsOf(slot).lifetime || null;
  const setMaxAge = (value: unknown): void => {
    const lifetime = toLifetime(value);
    if (lifetime !== undefined && lifetime <= 0) end();
    else if ((lifetime ?? null) !== maxAge()) setLifetime(slot, lifetime);
  };
  const expires = (): Date | null => {
    const lifetime = maxAge();
    return lifetime === null ? null : new Date(Date.now() + lifetime);
  };
  const data = (): object => ({ ...cookie });
  const serialize = (name: string, value: string): string =>
    stringifySetCookie({ ...(data() as SetCookie), name, value, expires: expires() ?? undefined });
  const cookie: object = Object.defineProperties(
    {},
    {
      maxAge: { get: maxAge, set: setMaxAge },
      originalMaxAge: { get: maxAge, set: setMaxAge, enumerable: true },
      expires: { get: expires, set: setMaxAge, enumerable: true },
      // Apps read this private member of express-session, as it is what its cookie shows when it is logged.
      _expires: { get: expires, set: setMaxAge },
      data: { get: data },
      toJSON: { value: data },
      serialize: { value: serialize },
    },
  );
  for (const param of PARAMS) {
    const set = (value: unknown): void => setParam(slot, param, value);
    Object.defineProperty(cookie, param, { get: () => paramOf(slot, param), set, enumerable: true });
  }
  return cookie as RequestSessionCookie;
}

/** A copy that no longer follows the session. */
export function detachCookie(cookie: RequestSessionCookie): RequestSessionCookie {
  const copy = { ...cookie };
  const data = (): object => ({ ...copy });
  return Object.defineProperties(copy, {
    maxAge: { value: cookie.maxAge, writable: true },
    data: { get: data },
    toJSON: { value: data },
  });
}

/** For `req.session.cookie = …`. */
export function assignCookie(cookie: RequestSessionCookie, given: Partial<RequestSessionCookie>): void {
  const maxAge = [given.originalMaxAge, given.maxAge, given.expires].find((value) => value !== undefined);
  if (maxAge !== undefined) Reflect.set(cookie, 'maxAge', maxAge);
  for (const param of PARAMS) if (given[param] !== undefined) Reflect.set(cookie, param, given[param]);
}

function settingsOf(slot: RequestSlot): CookieSettings {
  slot.read();
  return slot.cookie;
}

function paramOf(slot: RequestSlot, param: Param): unknown {
  const settings = settingsOf(slot);
  return param === 'secure'
    ? isSecure(slot.channel.names.cookie, settings, isHttps(slot.context.req))
    : settings[param];
}

/** In milliseconds; none for a cookie that ends with the browser. */
function toLifetime(value: unknown): number | undefined {
  if (value === null || value === undefined || value === false) return undefined;
  const date = value as Partial<Date>;
  const lifetime = typeof date.getTime === 'function' ? date.getTime() - Date.now() : value;
  if (typeof lifetime === 'number' && !Number.isNaN(lifetime)) return Math.min(Math.ceil(lifetime), NEVER);
  throw invalidArgument('"cookie.maxAge" takes milliseconds, "cookie.expires" a Date, and either takes null.');
}

/** As in express-session, the server forgets the session when the browser does. */
function setLifetime(slot: RequestSlot, lifetime: number | undefined): void {
  withoutCreating(slot, () => {
    const duration = lifetime && (lifetime >= 1e12 ? Infinity : (`${lifetime}ms` as const));
    sessionOf(slot).setLifetime(duration ?? 0);
    slot.state.copy.edit((meta) => ({ ...meta, idleTimeout: lifetime }));
  });
}

function setParam(slot: RequestSlot, param: Param, value: unknown): void {
  if (value === paramOf(slot, param)) return;
  withoutCreating(slot, () => sessionOf(slot).setCookieParams({ [param]: value } satisfies CookieParams));
}

/** Apps set the cookie in middleware on every request, and that alone must not store a session for each visitor. */
function withoutCreating({ state: { copy } }: RequestSlot, change: () => void): void {
  const { wantsRecord } = copy;
  change();
  copy.wantsRecord = wantsRecord;
}
