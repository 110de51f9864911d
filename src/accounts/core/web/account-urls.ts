import { Inject, Injectable, RequestMethod } from '@nestjs/common';
import { ApplicationConfig, HttpAdapterHost, ModulesContainer, type AbstractHttpAdapter } from '@nestjs/core';
import { LatchkeyError } from '../../../errors.js';
import { invalidOption } from '../../../options/checks.js';
import { OWN_IMPORT } from '../module-import.js';
import { Sessions } from '../session-port.js';
import { SETTINGS, type AccountSettings } from '../settings.js';

type Query = Record<string, string | undefined>;

/** The metadata key under which `RouterModule` notes a module's path. */
const MODULE_PATH = '__module_path__';

const split = (path: string): string[] => path.split('/').filter(Boolean);
const join = (segments: string[]): string => segments.map((segment) => `/${segment}`).join('');
const isParameter = (segment: string): boolean => /[:*{(]/.test(segment);

function endsWith(path: string[], pattern: string[]): boolean {
  const start = path.length - pattern.length;
  return start >= 0 && pattern.every((segment, at) => isParameter(segment) || segment === path[start + at]);
}

/**
 * Where the account routes are, as a browser sees them. A public path is made of, in this order: what a proxy strips,
 * the mount point in an outer Express app, the global prefix, the path from `RouterModule`, the option `path`, and the
 * route. No text of a request gets into one.
 */
@Injectable()
export class AccountUrls {
  /** The mount point as requests have shown it. Express tells an app nothing when a `Router` mounts it. */
  private seenMountPoint: string[] = [];
  private knownModulePath?: string[];

  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    @Inject(ModulesContainer) private readonly modules: ModulesContainer,
    private readonly config: ApplicationConfig,
    private readonly adapterHost: HttpAdapterHost,
    private readonly sessions: Sessions,
  ) {}

  /** Checks that each route has a URL, and tells the sessions where the app and its login page are. */
  start(routes: readonly { path: string; method: 'GET' | 'POST' }[]): void {
    for (const { path, method } of routes) this.assertReachable(path, RequestMethod[method]);
    this.publish();
    // An outer app may mount this one after the boot.
    let last = '';
    const opened = (req: object): void => {
      const { baseUrl: mountPoint } = req as { baseUrl?: string };
      if (!mountPoint || mountPoint === last) return;
      last = mountPoint;
      if (join(this.readBaseUrl().root).endsWith(mountPoint)) this.seenMountPoint = split(mountPoint);
      this.publish();
    };
    this.sessions.listen({ opened });
  }

  /** The app's own front page. */
  get home(): string {
    return `${this.mount}${join(this.mountPoint)}/`;
  }

  /** `route` is relative to the option `path`; the account page is `''`. */
  path(route: string, query: Query = {}): string {
    const { inner } = this.readBaseUrl();
    const isUnprefixed = this.isExcluded(route, RequestMethod.GET) || this.isExcluded(route, RequestMethod.POST);
    const before = inner.slice(isUnprefixed ? this.prefix.length : 0);
    if (before.some(isParameter)) {
      throw invalidOption(
        'baseUrl',
        `must end in a value for "${join(inner)}", as the account routes are mounted there and links need one address.`,
      );
    }
    const own = this.settings.path + (route && `/${route}`);
    const given = Object.entries(query).filter((entry): entry is [string, string] => Boolean(entry[1]));
    const search = given.length > 0 ? `?${new URLSearchParams(given).toString()}` : '';
    return (this.mount + join([...this.mountPoint, ...before]) + own || '/') + search;
  }

  /** The public path of one of the app's own, which may be given with or without the global prefix. */
  ofApp(path: string): string {
    const [own, { prefix }] = [split(path), this];
    const { exclude = [] } = this.config.getGlobalPrefixOptions();
    const filled = this.readBaseUrl().inner.slice(0, prefix.length);
    const isWhole =
      own.length === 0 ||
      filled.every((segment, at) => segment === own[at]) ||
      exclude.some(({ pathRegex }) => pathRegex.test(path));
    return this.mount + join([...this.mountPoint, ...(isWhole ? [] : filled), ...own]);
  }

  link(route: string, query?: Query): string {
    return this.settings.baseUrl.origin + this.path(route, query);
  }

  /** The part of `baseUrl` that a proxy strips before the app sees it. */
  get mount(): string {
    const [{ root }, { mountPoint }] = [this.readBaseUrl(), this];
    return join(endsWith(root, mountPoint) ? root.slice(0, root.length - mountPoint.length) : root);
  }

  private publish(): void {
    this.sessions.setUrls(
      this.mount,
      this.settings.routes ? { path: this.path(''), loginUrl: this.path('login') } : undefined,
    );
  }

  /** `baseUrl` may go on past the app's `root`, into the prefix and the module's path. That fills their parameters. */
  private readBaseUrl(): { root: string[]; inner: string[] } {
    const [given, { prefix }] = [split(this.settings.baseUrl.pathname), this];
    const pattern = [...prefix, ...this.modulePath];
    const lengths = [pattern.length, Math.max(pattern.findLastIndex(isParameter) + 1, prefix.length), prefix.length];
    const shared = lengths.find((length) => endsWith(given, pattern.slice(0, length))) ?? 0;
    const end = given.length - shared;
    return { root: given.slice(0, end), inner: [...given.slice(end), ...pattern.slice(shared)] };
  }

  /** A page and its form share one URL. */
  private assertReachable(route: string, method: RequestMethod): void {
    this.path(route);
    const other = method === RequestMethod.GET ? RequestMethod.POST : RequestMethod.GET;
    if (this.isExcluded(route, method) || !this.isExcluded(route, other)) return;
    throw new LatchkeyError(
      'INVALID_OPTION',
      `setGlobalPrefix() excludes "${this.routerPath(route)}" for ${RequestMethod[other]} only, so pages and forms ` +
        'of AccountsModule would be in different places. Exclude the account routes for all methods, or for none.',
    );
  }

  private isExcluded(route: string, method: RequestMethod): boolean {
    const { exclude = [] } = this.config.getGlobalPrefixOptions();
    // Nest also takes -1 for "all methods".
    const methods: number[] = [method, RequestMethod.ALL, -1];
    const applies = exclude.filter(({ requestMethod }) => methods.includes(requestMethod));
    return this.prefix.length > 0 && applies.some(({ pathRegex }) => pathRegex.test(this.routerPath(route)));
  }

  private routerPath(route: string): string {
    return join([...this.modulePath, ...split(`${this.settings.path}/${route}`)]) || '/';
  }

  private get prefix(): string[] {
    return split(this.config.getGlobalPrefix());
  }

  private get modulePath(): string[] {
    if (this.knownModulePath) return this.knownModulePath;
    const host = [...this.modules.values()].find(({ providers }) => providers.has(OWN_IMPORT))?.metatype;
    const read = (key: string) => host && (Reflect.getMetadata(key, host) as string | undefined);
    return (this.knownModulePath = split(read(MODULE_PATH + this.modules.applicationId) ?? read(MODULE_PATH) ?? ''));
  }

  private get mountPoint(): string[] {
    if (this.seenMountPoint.length > 0) return this.seenMountPoint;
    const adapter = this.adapterHost.httpAdapter as AbstractHttpAdapter | null | undefined;
    const path = adapter?.getType() === 'express' ? adapter.getInstance<{ path?(): string }>().path?.() : undefined;
    // A list or a pattern names no one place, so `baseUrl` has to.
    return path && /^[\w/.~%-]+$/.test(path) ? split(path) : [];
  }
}
