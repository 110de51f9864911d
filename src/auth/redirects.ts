import type { RequestContext } from '../http/context/request-context.js';
import { header, isOwnOrigin, localPath, parseUrl, targetOf, wantsPage } from '../http/context/request-facts.js';

export const isVisit = ({ req }: RequestContext): boolean => req.method === 'GET' || req.method === 'HEAD';

/** The page to return to after a detour. A post cannot be repeated by a redirect, so for that it is the form's page. */
export function pathToComeBackTo(context: RequestContext): string | undefined {
  const { req, runtime } = context;
  if (isVisit(context)) return localPath(runtime.publicPath(targetOf(req)));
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
