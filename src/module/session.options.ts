import type { DynamicModule, FactoryProvider } from '@nestjs/common';
import type { DataSource } from 'typeorm';
import type { LegacySource } from '../compat/legacy/legacy-source.js';
import type { CacheLimiter } from '../http/response/response-headers.js';
import type { CookieParams } from '../http/transport/cookie-params.js';
import type { RoutePattern } from '../http/context/route-patterns.js';
import type { Transport } from '../http/transport/transports.js';
import type { Duration } from '../options/duration.js';
import type { Serializer } from '../session/data/data-codec.js';
import type { SessionStore } from '../stores/session-store.js';

/** Every option is checked at boot. `docs/reference/options.md` describes each. */
export interface SessionOptions {
  /** Default: `database`, the app's TypeORM `DataSource`, or else memory. */
  store?: SessionStore;
  /** The data source for the tables, or its name in `TypeOrmModule`. */
  dataSource?: DataSource | string;
  /** In place of TypeORM: a `mysql:`, `postgres:` or `sqlite:` URL, or a pool of `pg` or `mysql2`. */
  database?: string | object | undefined;
  /** On MySQL and MariaDB, prepare up to three statements on each connection. Default `true`. */
  preparedStatements?: boolean;
  /** Default `'latchkey_'`. */
  tablePrefix?: string;
  /** `'migrate'` (default) creates and upgrades the tables at boot. `'check'` only verifies them. */
  schema?: 'migrate' | 'check';
  /** The name of the cookie, and of the query or form field. Default `sid`, as a Secure cookie `__Host-sid`. */
  name?: string;
  /** Apps that share a store each set their own. */
  namespace?: string;
  cookie?: CookieParams;
  /** Default `'24m'`. */
  idleTimeout?: Duration;
  /** Counts from the session's start or its last login. Default `'24h'`. */
  absoluteTimeout?: Duration;
  /** The least time between two expiry writes. Default: a tenth of `idleTimeout`, at most `'1m'`. */
  touchInterval?: Duration;
  /** Default `'5m'`. With `0`, call `SessionRegistry.sweep()` yourself. */
  sweepInterval?: Duration;
  /** Values that every new session starts with. */
  defaults?: Record<string, unknown>;
  /** `false` loads the session only for routes with this package's decorators, or on `start()`. */
  autoStart?: boolean;
  /** Routes for which no session is loaded. */
  exclude?: readonly RoutePattern[];
  /** How the id may travel. Default `['cookie']`. */
  transports?: readonly Transport[];
  /** Accept a signed-in session from a URL or a form field. */
  allowLoginInUrl?: boolean;
  /** For a client with no cookie, put the id into same-origin links, forms and redirects. */
  rewriteUrls?: boolean;
  /** Default `'nocache'`. */
  cacheLimiter?: CacheLimiter;
  /** The `max-age` of the other limiters. Default `'180m'`. */
  cacheExpire?: Duration;
  csrf?: boolean | { trustedOrigins?: readonly string[]; token?: boolean };
  /**
   * Ties each login over HTTPS to a key of its device, in browsers that can do that. `basePath` is where the proxy passes
   * requests on to this app, and `site`, such as `'https://example.com'`, covers all hosts of `cookie.domain`.
   */
  deviceBinding?: boolean | { basePath?: string; site?: string };
  /** 32 to 128 characters. Default 43. */
  idLength?: number;
  serializer?: Serializer;
  /** Random secrets of 32 characters or bytes, or more. The first encrypts, and all decrypt. */
  encryption?: { keys: readonly (string | Uint8Array)[] };
  /** Default 1 MiB. */
  maxBytes?: number;
  /** Default `'5s'`. */
  storeTimeout?: Duration;
  /** How long any function of yours in these options, or in those of accounts, may take. Default `'1m'`. */
  hookTimeout?: Duration;
  /** Finds the signed-in user, once a request at most. `null` signs the session out. */
  loadUser?(id: string): unknown;
  /** Default: `user.roles` or `user.role`. */
  rolesOf?(user: never): Roles | Promise<Roles>;
  /** Roles that include others: `{ admin: ['editor'] }`. */
  roleHierarchy?: Record<string, readonly string[]>;
  /** What each role may do, for `@Permissions()` and `can()`: `{ support: ['orders:read'], admin: ['*'] }`. */
  permissions?: Record<string, readonly string[]>;
  /** Closes every route that has no `@Public()`. */
  requireLogin?: boolean | { except: readonly RoutePattern[] };
  /** Where a browser that is not signed in is sent, with `?returnTo=`. */
  loginUrl?: string;
  /** A login past it ends that user's least recently used session. A function gets what `@CurrentUser()` gives. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- Only the app knows its type of user.
  maxSessionsPerUser?: number | ((user: any) => number | undefined | Promise<number | undefined>);
  /**
   * Restores `req.user` through passport's serializers, and makes `req.logIn()` and `req.logOut()` the session's login
   * and logout. `AuthGuard` logs in by itself for the strategies in `logInWith`, by default those of passport-local.
   */
  passport?: boolean | { logInWith?: readonly string[] };
  /** Takes over the live sessions of an earlier app: `[fromExpressSession(…), fromPhpSession(…)]`. */
  legacy?: readonly LegacySource[];
  /** `false` turns off a speed-up that wraps the Express app's `handle()`. It is on by default up to Node 22. */
  tuneExpress?: boolean;
  /** Spans and metrics for OpenTelemetry. It needs the package `@opentelemetry/api`. */
  telemetry?: boolean;
}

type Roles = readonly (string | number)[] | string | number | null | undefined;

/** For `forRootAsync()`. */
export interface AsyncOptions<Options> extends Pick<DynamicModule, 'imports'> {
  useFactory(...dependencies: never[]): Options | Promise<Options>;
  inject?: FactoryProvider['inject'];
}
