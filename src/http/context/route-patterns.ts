import type { IncomingMessage } from 'node:http';
import { RequestMethod } from '@nestjs/common';
import { pathToRegexp } from 'path-to-regexp';
import { messageOf } from '../../errors.js';
import * as is from '../../options/checks.js';
import { pathOf } from './request-facts.js';
import { routePathOf, type RoutePath } from './route-paths.js';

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

export interface CompiledPattern {
  readonly methods: (method: string | undefined) => boolean;
  readonly regexp: RegExp;
  readonly path: RoutePath;
}

export function withoutPrefix(path: string, globalPrefix: string): string {
  const prefix = withLeadingSlash(globalPrefix).replace(/\/$/, '');
  return path === prefix || path.startsWith(`${prefix}/`) ? path.slice(prefix.length) || '/' : path;
}

function compilePattern(value: unknown, name: string): CompiledPattern {
  const { path, method } = checkRoute(typeof value === 'string' ? { path: value } : value, name);
  // Nest still accepts the nameless wildcards of older routers.
  const pattern = withLeadingSlash(path).replace(/(\(\.\*\)|\*)$/, '{*rest}');
  const wanted = RequestMethod[method];
  try {
    return {
      methods: (given) => wanted === 'ALL' || wanted === given || (wanted === 'GET' && given === 'HEAD'),
      // Case matters, since under Fastify "/Health" may be another route than "/health".
      regexp: pathToRegexp(pattern, { sensitive: true }).regexp,
      path: routePathOf(pattern),
    };
  } catch (error) {
    throw is.invalidOption(name, `is no route pattern: ${messageOf(error)}`);
  }
}

export const checkPatternList = is.listOf(compilePattern);

/** Goes by the URL, before the route is known, so it must not decide access. The global prefix may be left out. */
export const checkRoutePatterns: is.Check<RouteMatcher> = (value, name) => {
  const patterns = checkPatternList(value, name);
  return (req, globalPrefix) => {
    const path = pathOf(req);
    const unprefixed = withoutPrefix(path, globalPrefix);
    return patterns.some(
      ({ methods, regexp }) => methods(req.method) && (regexp.test(path) || regexp.test(unprefixed)),
    );
  };
};
