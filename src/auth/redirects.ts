import type { RequestContext } from '../http/context/request-context.js';
import {
  header,
  isOwnOrigin,
  localPath,
  parseUrl,
  pathOf,
  targetOf,
  wantsPage,
} from '../http/context/request-facts.js';

export const isVisit = ({ req }: RequestContext): boolean => req.method === 'GET' || req.method === 'HEAD';

/** The path and query that the browser asked for. The app's own middleware may strip the mount path, as a proxy does. */
export function publicTarget({ req, runtime }: RequestContext): string {
  const { baseUrl = '', url = '/' } = req as { baseUrl?: string; url?: string };
  const routed = (baseUrl + url.replace(/[?#].*/s, '')).replace(/\/$/, '');
  const received = pathOf(req).replace(/\/$/, '');
  const stripped = received.endsWith(routed) ? received.slice(0, received.length - routed.length) : '';
  const isCountedTwice = stripped.startsWith('/') && runtime.mountPath.endsWith(stripped);
  return runtime.publicPath(targetOf(req).slice(isCountedTwice ? stripped.length : 0));
}

/** The page to return to after a detour. A post cannot be repeated by a redirect, so for that it is the form's page. */
export function pathToComeBackTo(context: RequestContext): string | undefined {
  const { req } = context;
  if (isVisit(context)) return localPath(publicTarget(context));
  const form = parseUrl(header(req, 'referer') ?? '');
  return form && isOwnOrigin(req, form) ? localPath(form.pathname + form.search) : undefined;
}

/**
 * Sets `Location` if the client wants a page, and gives the status for the error that carries the redirect. An
 * exception is the one way to answer from a guard on every adapter.
 */
export function redirectBrowser(context: RequestContext, url: string): number | undefined {
  if (!context.res || context.headSent || !wantsPage(context.req)) return undefined;
  context.res.setHeader('Location', url);
  return isVisit(context) ? 302 : 303;
}
