import type { IncomingMessage } from 'node:http';
import { RequestMethod } from '@nestjs/common';
import { pathToRegexp } from 'path-to-regexp';
import { messageOf } from '../errors.js';
import * as is from '../options/checks.js';
import { pathOf } from './request-facts.js';

/** As for Nest's middleware: `'health'`, `'files/*path'` or `{ path: 'hooks/:id', method: RequestMethod.POST }`. */
export type RoutePattern = string | { path: string; method?: RequestMethod };

export type RouteMatcher = (req: IncomingMessage, globalPrefix: string) => boolean;

const checkRoute = is.shape({
  path: is.expecting<string>('a route pattern', (value) => typeof value === 'string'),
  method: is.withDefault(
    is.expecting<RequestMethod>('a RequestMethod', (value) => typeof value === 'number' && value in RequestMethod),
    RequestMethod.ALL,
  ),
});

const withLeadingSlash = (path: string): string => (path.startsWith('/') ? path : `/${path}`);

function compile(value: unknown, name: string): { method: string; regexp: RegExp } {
  const { path, method } = checkRoute(typeof value === 'string' ? { path: value } : value, name);
  // Nest still accepts the nameless wildcards of older routers.
  const pattern = withLeadingSlash(path).replace(/(\(\.\*\)|\*)$/, '{*rest}');
  try {
    // Case matters, since under Fastify "/Health" may be another route than "/health".
    return { method: RequestMethod[method], regexp: pathToRegexp(pattern, { sensitive: true }).regexp };
  } catch (error) {
    throw is.invalidOption(name, `is no route pattern: ${messageOf(error)}`);
  }
}

/** A pattern may be written with the app's global prefix or without it. */
export const checkRoutePatterns: is.Check<RouteMatcher> = (value, name) => {
  const routes = is.listOf(compile)(value, name);
  return (req, globalPrefix) => {
    const path = pathOf(req);
    const prefix = withLeadingSlash(globalPrefix).replace(/\/$/, '');
    const unprefixed = path === prefix || path.startsWith(`${prefix}/`) ? path.slice(prefix.length) || '/' : path;
    const methods = ['ALL', req.method, req.method === 'HEAD' && 'GET'];
    return routes.some(
      ({ method, regexp }) => methods.includes(method) && (regexp.test(path) || regexp.test(unprefixed)),
    );
  };
};
