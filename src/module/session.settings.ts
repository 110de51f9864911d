import type { DataSource } from 'typeorm';
import type { LegacySource } from '../compat/legacy/legacy-source.js';
import {
  assertCookieRules,
  checkCookieName,
  checkCookieParams,
  DEFAULT_COOKIE,
  type CookieSettings,
} from '../http/transport/cookie-params.js';
import { checkPatternList, checkRoutePatterns } from '../http/context/route-patterns.js';
import { SHARED_SHAPES_HELP } from '../http/pipeline/express-shapes.js';
import * as is from '../options/checks.js';
import { invalidOption, optional, withDefault, type Check } from '../options/checks.js';
import { withDeadlines } from '../options/hook-deadlines.js';
import type { Serializer } from '../session/data/data-codec.js';
import type { SessionStore } from '../stores/session-store.js';
import { checkDatabase } from '../sql/database-choice.js';
import { checkTablePrefix } from '../sql/sql-database.js';

const origin = is.expecting<string>(
  "an origin such as 'https://app.example.com', with no path and no wildcard",
  (value) => typeof value === 'string' && /^[a-z][a-z\d+.-]*:\/\/[^/*?#@\s]+\/?$/i.test(value) && URL.canParse(value),
);

const normalOrigin: Check<string> = (value, name) => {
  const { protocol, host } = new URL(origin(value, name));
  return `${protocol}//${host}`;
};

const csrfFields = is.shape({
  trustedOrigins: withDefault(is.listOf(normalOrigin), []),
  token: withDefault(is.boolean, false),
});

const bindingFields = is.shape({
  basePath: optional(is.matching(/^\/[\w/.~%-]*$/, "a path such as '/api'")),
  site: optional(normalOrigin),
});

const secret: Check<string | Uint8Array> = (value, name) => {
  if ((typeof value === 'string' || ArrayBuffer.isView(value)) && Buffer.byteLength(value as string) >= 32) {
    return value as string | Uint8Array;
  }
  // The value stays out of the message, as it may be a real key.
  throw invalidOption(name, 'must be a random secret of 32 characters or more. Try: openssl rand -base64 32');
};

const listsByRole =
  (item: Check<string>): Check<Map<string, string[]>> =>
  (value, name) =>
    new Map(Object.entries(is.record(value, name)).map(([role, it]) => [role, is.listOf(item)(it, `${name}.${role}`)]));

const grant = is.matching(/^(?!$)[^*]*\*?$/, "a name such as 'orders:read', with a * only at its end");

const exceptions = is.shape({ except: checkPatternList });

const passportFields = is.shape({ logInWith: optional(is.listOf(is.text)) });

const legacySource = is.expecting<LegacySource>(
  'what fromExpressSession() or fromPhpSession() returns',
  (value) => is.isRecord(value) && is.isRecord(value.reader),
);

const sessionLimit = is.expecting<number | ((user: unknown) => unknown)>(
  'a whole number of 1 or more, or a function of the user',
  (value) => typeof value === 'function' || (Number.isSafeInteger(value) && (value as number) >= 1),
);

const checkOptions = is.shape(
  {
    store: optional(is.withMethods<SessionStore>('load', 'create', 'update', 'delete')),
    dataSource: optional(
      is.expecting<DataSource | string>(
        'a TypeORM DataSource or its name',
        (value) => typeof value === 'string' || (is.isRecord(value) && 'createQueryRunner' in value),
      ),
    ),
    database: optional(checkDatabase),
    preparedStatements: withDefault(is.boolean, true),
    tablePrefix: checkTablePrefix,
    schema: withDefault(is.oneOf('migrate', 'check'), 'migrate'),
    name: optional(checkCookieName),
    namespace: withDefault(is.matching(/^[\w-]{1,64}$/, '1 to 64 letters, digits, "_" or "-"'), 'default'),
    cookie: withDefault(checkCookieParams, {}),
    idleTimeout: withDefault(is.positiveDuration, '24m'),
    absoluteTimeout: withDefault(is.positiveDuration, '24h'),
    touchInterval: optional(is.duration),
    sweepInterval: withDefault(is.timer(is.duration), '5m'),
    defaults: optional(is.record),
    autoStart: withDefault(is.boolean, true),
    exclude: optional(checkRoutePatterns),
    transports: withDefault(is.listOf(is.oneOf('cookie', 'header', 'bearer', 'query', 'form')), ['cookie']),
    allowLoginInUrl: withDefault(is.boolean, false),
    rewriteUrls: withDefault(is.boolean, false),
    cacheLimiter: withDefault(is.oneOf('nocache', 'private', 'private_no_expire', 'public', false), 'nocache'),
    cacheExpire: withDefault(is.duration, '180m'),
    csrf: (value = true, name) => (value === false ? undefined : csrfFields(value === true ? {} : value, name)),
    deviceBinding: (value = false, name) =>
      value === false ? undefined : bindingFields(value === true ? {} : value, name),
    idLength: withDefault(is.integer(32, 128), 43),
    serializer: optional(is.withMethods<Serializer>('serialize', 'deserialize')),
    encryption: optional(is.shape({ keys: is.listOf(secret) })),
    maxBytes: withDefault(is.integer(2), 1024 * 1024),
    storeTimeout: withDefault(is.timer(is.positiveDuration), '5s'),
    hookTimeout: withDefault(is.timer(is.positiveDuration), '1m'),
    loadUser: optional(is.callback<(id: string) => unknown>()),
    rolesOf: optional(is.callback<(user: unknown) => unknown>()),
    roleHierarchy: withDefault(listsByRole(is.text), {}),
    permissions: withDefault(listsByRole(grant), {}),
    requireLogin: (value = false, name) =>
      value === false ? undefined : exceptions(value === true ? { except: [] } : value, name),
    loginUrl: optional(is.matching(/^(\/|https?:\/\/)[!-~]*$/, "a path such as '/login', or a URL, in ASCII")),
    maxSessionsPerUser: optional(sessionLimit),
    tuneExpress: withDefault(is.boolean, SHARED_SHAPES_HELP),
    telemetry: withDefault(is.boolean, false),
    legacy: withDefault(is.listOf(legacySource), []),
    passport: (value = false, name) =>
      value === false ? undefined : passportFields(value === true ? {} : value, name),
  },
  {
    secret: 'Latchkey needs none: ids are random, and stored as hashes. Remove it.',
    resave: 'Only changes are saved. Remove it.',
    saveUninitialized: 'A session is stored at its first write. Remove it.',
    rolling: 'Sessions always slide. Set "idleTimeout" instead.',
  },
);

/** The app's own objects must stay the same ones, and the calls of stores have `storeTimeout`. Patterns are our code. */
const NO_HOOKS = ['store', 'dataSource', 'database', 'serializer', 'defaults', 'legacy', 'exclude', 'requireLogin'];

function limitLogin({ name, reader }: LegacySource, timeout: number): LegacySource {
  const { userId, roles } = reader;
  return { name, reader: { ...reader, ...withDeadlines({ userId, roles }, timeout, [], 'legacy') } };
}

/** The options, checked and complete, with durations in milliseconds. */
export type Settings = ReturnType<typeof toSettings>;

export function toSettings(options: unknown) {
  const checked = checkOptions(options, '');
  const { idleTimeout, transports, touchInterval = Math.min(idleTimeout / 10, 60_000) } = checked;
  const cookie = { ...DEFAULT_COOKIE, ...checked.cookie };
  assertCookieRules(checked.name, cookie);
  if (touchInterval >= idleTimeout) {
    throw invalidOption('touchInterval', 'must be shorter than "idleTimeout", or active sessions would time out.');
  }
  if (checked.database && checked.dataSource)
    throw invalidOption('database', 'takes the place of "dataSource". Set only one.');
  if (transports.length === 0) throw invalidOption('transports', "must name at least one, such as 'cookie'.");
  if (checked.rewriteUrls && !transports.includes('query')) {
    throw invalidOption('rewriteUrls', `needs 'query' in "transports".`);
  }
  if (checked.allowLoginInUrl && !transports.includes('query') && !transports.includes('form')) {
    throw invalidOption('allowLoginInUrl', `needs 'query' or 'form' in "transports".`);
  }
  if (checked.legacy.length > 0 && !transports.includes('cookie')) {
    throw invalidOption('legacy', `needs 'cookie' in "transports".`);
  }
  if (checked.deviceBinding) assertBindable(checked.deviceBinding.site, cookie, transports);
  if (checked.encryption?.keys.length === 0) throw invalidOption('encryption.keys', 'must hold at least one key.');
  return {
    ...withDeadlines(checked, checked.hookTimeout, NO_HOOKS),
    legacy: checked.legacy.map((source) => limitLogin(source, checked.hookTimeout)),
    cookie,
    touchInterval,
    /** The option is there, and has no value. */
    isDatabaseUnset: !checked.database && 'database' in Object(options),
    warnings: timeoutWarnings(options as object, idleTimeout, checked.absoluteTimeout, cookie.lifetime),
  };
}

/** A browser that refuses what it is told about its key would lose its session every ten minutes. */
function assertBindable(site: string | undefined, cookie: CookieSettings, transports: readonly string[]): void {
  if (!transports.includes('cookie')) throw invalidOption('deviceBinding', `needs 'cookie' in "transports".`);
  if (cookie.partitioned) throw invalidOption('deviceBinding', 'does not go with "cookie.partitioned".');
  const domain = cookie.domain?.replace(/^\./, '').toLowerCase();
  if (site === undefined && domain !== undefined) {
    const why = 'with "cookie.domain", or the other hosts would see a guest after ten minutes';
    throw invalidOption('deviceBinding.site', `must be set ${why}. It is the site's own origin, without a subdomain.`);
  }
  if (site !== undefined && !(site.startsWith('https:') && `.${domain}`.endsWith(`.${new URL(site).hostname}`)))
    throw invalidOption('deviceBinding.site', `must be the https origin of the site that "cookie.domain" belongs to.`);
}

/** A limit that the app has set is meant. One that it has left at its default may come as a surprise. */
function timeoutWarnings(
  given: { idleTimeout?: unknown; absoluteTimeout?: unknown },
  idle: number,
  absolute: number,
  cookieLifetime: number,
): string[] {
  const warnings: string[] = [];
  const warn = (longer: string, limit: string, fallback: string): number =>
    warnings.push(
      `"${longer}" is longer than "${limit}", which is ${fallback} by default and ends the session first. Set "${limit}" too.`,
    );
  if (given.absoluteTimeout === undefined) {
    if (idle > absolute) warn('idleTimeout', 'absoluteTimeout', '24 hours');
    else if (cookieLifetime > absolute) warn('cookie.lifetime', 'absoluteTimeout', '24 hours');
  }
  if (given.idleTimeout === undefined && cookieLifetime > idle) warn('cookie.lifetime', 'idleTimeout', '24 minutes');
  return warnings;
}
