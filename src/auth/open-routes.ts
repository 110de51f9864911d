import type { RequestContext } from '../http/context/request-context.js';
import { isOwnOrigin, parseUrl } from '../http/context/request-facts.js';
import { fillPath, shapeOf, withoutPrefix, type CompiledPattern } from '../http/context/route-patterns.js';

// `requireLogin` goes by the route that the router matched and by that route's parameters. It never reads the URL, as
// routers differ in what they make of an odd one.

interface RouteFacts {
  params?: Record<string, unknown>;
  /** Where another Express app has mounted this one. */
  baseUrl?: string;
}

/** Whether `requireLogin` leaves the request's route open. A socket's message has no route. */
export function isOpenRoute(context: RequestContext, exceptions: readonly CompiledPattern[]): boolean {
  const { routePath, runtime, req } = context;
  if (routePath === undefined) return false;
  const { params = {}, baseUrl = '' } = context.request as RouteFacts;
  const spellingsOf = (path: string): string[] => [path, withoutPrefix(path, runtime.globalPrefix), baseUrl + path];
  const spellings = spellingsOf(routePath);
  const filled = spellings.map((path) => fillPath(path, params));
  if (isLoginPage(context, filled[0], baseUrl)) return true;

  return exceptions.some(({ methods, regexp, shape }) => {
    if (!methods(req.method)) return false;
    if (spellings.some((path) => shapeOf(path) === shape)) return true;
    if (!filled.some((path) => path !== undefined && regexp.test(path))) return false;
    // 'posts/:id' names the route of that shape if there is one, and must not also open 'posts/drafts'.
    const namesRoute = (path: string): boolean => spellingsOf(path).some((it) => shapeOf(it) === shape);
    return !shape.includes(':') || shape.includes('*') || ![...runtime.routePaths].some(namesRoute);
  });
}

/** Closing the login page would send its visitors round in circles. */
function isLoginPage({ runtime, req, routePath }: RequestContext, path: string | undefined, baseUrl: string): boolean {
  const { loginUrl } = runtime;
  const url = loginUrl === undefined ? undefined : parseUrl(loginUrl, 'http://local.invalid');
  if (!url || path === undefined) return false;
  const spellings = [path, baseUrl + path, runtime.publicPath(path)];
  if (!spellings.some((it) => it.replace(/\/$/, '') === url.pathname.replace(/\/$/, ''))) return false;
  // The client chooses the Host header, so another site's URL must not open a front page or a catch-all route.
  return url.host === 'local.invalid' || (path === routePath && path !== '/' && isOwnOrigin(req, url));
}
