import type { IncomingMessage } from 'node:http';
import { RequestMethod } from '@nestjs/common';
import { compile, pathToRegexp, type ParamData } from 'path-to-regexp';
import { messageOf } from '../../errors.js';
import * as is from '../../options/checks.js';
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

export interface CompiledPattern {
  readonly methods: (method: string | undefined) => boolean;
  readonly regexp: RegExp;
  readonly shape: string;
}

/** A path without the names of its parameters, so that `posts/:id` and `/posts/:slug` are the same. */
export const shapeOf = (path: string): string =>
  path.replace(/:\w+(\(.*?\))?|\*\w*/g, (parameter) => parameter.charAt(0)).replace(/\/$/, '');

export function withoutPrefix(path: string, globalPrefix: string): string {
  const prefix = withLeadingSlash(globalPrefix).replace(/\/$/, '');
  return path === prefix || path.startsWith(`${prefix}/`) ? path.slice(prefix.length) || '/' : path;
}

const encodeSegment = (value: string): string => encodeURI(value).replace(/[/?#]/g, encodeURIComponent);

/** A declared path with the router's parameters in it. Gives nothing if they do not fit, or climb out of their place. */
export function fillPath(path: string, params: Record<string, unknown>): string | undefined {
  if (!/[:*{]/.test(path)) return path;
  if (Object.values(params).some((value) => /(^|[/\\,])\.\.($|[/\\,])/.test(String(value)))) return undefined;
  // Fastify has a syntax of its own for patterns, optional parameters and wildcards.
  const template = path
    .replace(/(:\w+)\(.*?\)/g, '$1')
    .replace(/(\/:\w+)\?$/, '{$1}')
    .replace(/\*$/, '{*rest}');
  const rest = typeof params['*'] === 'string' && params['*'] ? { rest: params['*'].split('/') } : {};
  try {
    return compile(template, { encode: encodeSegment })({ ...(params as ParamData), ...rest });
  } catch {
    return undefined;
  }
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
      shape: shapeOf(pattern),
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
