import { createHmac, timingSafeEqual } from 'node:crypto';
import { checkCookieName } from '../../http/transport/cookie-params.js';
import type { Untyped } from '../../http/api/session-data.js';
import * as is from '../../options/checks.js';
import { pick } from '../../session/data/values.js';
import { loginChecks, unreadable, type LegacyLogin, type LegacySession, type LegacySource } from './legacy-source.js';

type Secret = string | Uint8Array;

interface ExpressStore {
  get(id: string, callback: (error: Untyped, session?: Untyped) => void): unknown;
  destroy(id: string, callback: (error?: Untyped) => void): unknown;
}

export interface ExpressSessionOptions extends LegacyLogin {
  /** As express-session had it. With a list, a cookie may be signed with any. */
  secret: Secret | readonly Secret[];
  /** The store that express-session had, such as one of connect-redis. */
  store: ExpressStore;
  /** Default `'connect.sid'`. */
  name?: string;
}

const isSecret = (value: unknown): value is Secret =>
  (typeof value === 'string' || ArrayBuffer.isView(value)) && Buffer.byteLength(value as string) > 0;

const checkOptions = is.shape({
  secret: (value, name): Secret[] => {
    const secrets = [value].flat();
    if (secrets.length > 0 && secrets.every(isSecret)) return secrets;
    throw is.invalidOption(name, 'must be the secret that express-session had, or a list of them.');
  },
  store: is.withMethods<ExpressStore>('get', 'destroy'),
  name: is.withDefault(checkCookieName, 'connect.sid'),
  ...loginChecks,
});

/**
 * For the option `legacy`: takes over the sessions of express-session, with their passport login.
 *
 * @example
 * SessionModule.forRoot({ legacy: [fromExpressSession({ secret, store: new RedisStore({ client }) })] })
 */
export function fromExpressSession(options: ExpressSessionOptions): LegacySource {
  const { secret: secrets, store, name, userId, roles } = checkOptions(options, 'fromExpressSession');
  return {
    name,
    reader: {
      kind: 'express-session',
      userId,
      roles,
      idIn: (cookie) => unsign(cookie, secrets),
      read: (id) => called((done) => store.get(id, done)).then(toSession, noSession),
      remove: (id) => called((done) => store.destroy(id, done)),
    },
  };
}

/** Some stores are async functions that also call back, and may reject instead. */
const called = (call: (done: (error?: Error | null, result?: unknown) => void) => unknown): Promise<unknown> =>
  new Promise((resolve, reject) => {
    const returned = call((error, result) => (error ? reject(error) : resolve(result)));
    Promise.resolve(returned).catch(reject);
  });

/** The cookie is `s:<id>.<HMAC-SHA256 of the id, in base64 without padding>`. */
function unsign(cookie: string, secrets: readonly Secret[]): string | undefined {
  const [, id, signature] = /^s:(.+)\.([\w+/]{43})$/.exec(cookie) ?? [];
  if (id === undefined || signature === undefined) return undefined;
  const given = Buffer.from(`${signature}=`);
  const signs = (secret: Secret): boolean =>
    timingSafeEqual(given, Buffer.from(createHmac('sha256', secret).update(id).digest('base64')));
  return secrets.some(signs) ? id : undefined;
}

function toSession(session: unknown): LegacySession | undefined {
  if (!session) return undefined;
  if (!is.isRecord(session)) throw unreadable('is not an object.');
  const expires = is.isRecord(session.cookie) ? session.cookie.expires : undefined;
  const expiresAt = expires ? new Date(expires as string).getTime() : undefined;
  if (Number.isNaN(expiresAt)) throw unreadable('has an expiry that is not a date.');
  return { data: pick(session, (key) => key !== 'cookie'), expiresAt };
}

function noSession(error: unknown): undefined {
  const { code, name } = Object(error) as { code?: unknown; name?: unknown };
  // How stores on files say that there is none.
  if (code === 'ENOENT') return undefined;
  throw name === 'SyntaxError' ? unreadable('is not valid JSON.') : error;
}
