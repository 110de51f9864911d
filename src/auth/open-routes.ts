import type { RequestContext } from '../http/context/request-context.js';
import { parseUrl } from '../http/context/request-facts.js';
import { routePathOf, shapeOfText } from '../http/context/route-paths.js';
import { withoutPrefix, type CompiledPattern } from '../http/context/route-patterns.js';
import { needsUser, type RouteRules } from '../http/context/route-rules.js';
import type { DeclaredRoute, Runtime } from '../http/context/runtime.js';
import { isVisit } from './redirects.js';

// `requireLogin` goes by the route that the router matched and by that route's parameters. Routers differ in what they
// make of an odd URL, so the URL alone never opens a route. Neither does a header, which the client chooses.

interface RouteFacts {
  params?: Record<string, unknown>;
  /** Where another Express app has mounted this one. */
  baseUrl?: string;
}

const LOCAL = 'http://local.invalid';

/** Whether `requireLogin` leaves the request's route open. A socket's message has no route. */
export function isOpenRoute(context: RequestContext, exceptions: readonly CompiledPattern[]): boolean {
  const { routePath, req } = context;
  if (routePath === undefined) return false;
  if (isLoginPage(context, routePath)) return true;
  return exceptions.some((pattern) => pattern.methods(req.method) && isException(context, routePath, pattern));
}

function isException(context: RequestContext, routePath: string, { regexp, path }: CompiledPattern): boolean {
  const { runtime } = context;
  const { params = {}, baseUrl = '' } = context.request as RouteFacts;
  const hasShape = (declared: string): boolean => {
    const { shape } = routePathOf(declared);
    const unprefixed = routePathOf(withoutPrefix(declared, runtime.globalPrefix)).shape;
    return [shape, unprefixed, shapeOfText(baseUrl) + shape].includes(path.shape);
  };
  if (hasShape(routePath)) return true;

  const route = routePathOf(routePath);
  const filled = route.fill(params);
  const unprefixed = routePathOf(withoutPrefix(routePath, runtime.globalPrefix)).fill(params);
  if (filled === undefined || unprefixed === undefined) return false;
  // A parameter arrives decoded, so "/%68ealth" fills ":slug" as "/health" would. The URL has to fit as well.
  const sent = route.hasParameters ? routedPath(context) : filled;
  const prefixLength = filled.split('/').length - unprefixed.split('/').length;
  const sentUnprefixed = `/${sent
    .split('/')
    .slice(1 + prefixLength)
    .join('/')}`;
  const fits = (...paths: string[]): boolean => paths.every((it) => regexp.test(it));
  if (!fits(filled, sent) && !fits(unprefixed, sentUnprefixed) && !fits(baseUrl + filled, baseUrl + sent)) return false;
  // 'posts/:id' names the route of that shape if there is one, and must not also open 'posts/drafts'.
  return path.hasWildcard || !runtime.routes.some((declared) => hasShape(declared.path));
}

/** The path that the router was given, not decoded. */
const routedPath = ({ req }: RequestContext): string => req.url?.split(/[?#]/, 1)[0] ?? '/';

/** Closing the login page would send its visitors round in circles. An absolute URL may be another site's. */
function isLoginPage(context: RequestContext, routePath: string): boolean {
  const { runtime } = context;
  const url = runtime.loginUrl === undefined ? undefined : parseUrl(runtime.loginUrl, LOCAL);
  if (url?.origin !== LOCAL) return false;
  const { params = {}, baseUrl = '' } = context.request as RouteFacts;
  const isLoginPath = (path: string | undefined): boolean => leadsTo(url, runtime, path, baseUrl);
  const route = routePathOf(routePath);
  if (!isLoginPath(route.fill(params))) return false;
  if (!route.hasParameters) return true;
  // A catch-all route may show the page whose form goes to a route of its own.
  const rivals = isVisit(context) ? runtime.routes.filter(showsPages) : runtime.routes;
  return isLoginPath(routedPath(context)) && !rivals.some(({ path }) => isLoginPath(fixedPath(path)));
}

function leadsTo(
  { pathname }: URL,
  runtime: Pick<Runtime, 'publicPath'>,
  path: string | undefined,
  baseUrl = '',
): boolean {
  if (path === undefined) return false;
  const spellings = [path, baseUrl + path, runtime.publicPath(path)];
  return spellings.some((it) => it.replace(/\/$/, '') === pathname.replace(/\/$/, ''));
}

const showsPages = ({ method }: DeclaredRoute): boolean => method === 'GET' || method === 'ALL';

function fixedPath(declared: string): string | undefined {
  const route = routePathOf(declared);
  return route.hasParameters ? undefined : route.fill({});
}

/** Nest copies a handler's metadata to the function that it registers, but not its class's. */
const CLOSED_BY_DEFAULT = 'latchkey:closed-by-default';

export function noteAccessRules(handler: object, rules: RouteRules): void {
  Reflect.defineMetadata(CLOSED_BY_DEFAULT, !rules.public && !needsUser(rules), handler);
}

/** Only a warning, as the URL may be a login service's whose path this app happens to have too. */
export function warnOfClosedLoginPage(runtime: Runtime): void {
  const { requireLogin, loginUrl } = runtime.settings;
  const url = loginUrl === undefined ? undefined : parseUrl(loginUrl, LOCAL);
  if (!requireLogin || !url || url.origin === LOCAL) return;
  const page = runtime.routes.find((route) => showsPages(route) && leadsTo(url, runtime, fixedPath(route.path)));
  if (!page || Reflect.getMetadata(CLOSED_BY_DEFAULT, page.handler) !== true) return;
  const paths = [page.path, withoutPrefix(page.path, runtime.globalPrefix)];
  if (requireLogin.except.some(({ methods, regexp }) => methods('GET') && paths.some((it) => regexp.test(it)))) return;
  runtime.warnOnce(
    `"loginUrl" is absolute, so "requireLogin" closes GET ${page.path}. If that is the login page, mark it @Public() ` +
      'or give "loginUrl" as a path. If the login page is on another site, mark the route @Authenticated().',
  );
}
