import { compile, parse, type ParamData, type Token } from 'path-to-regexp';

/** A path as a route or a pattern declares it. */
export interface RoutePath {
  /** The path without the names of its parameters, so that `posts/:id` and `posts/:slug` are the same. */
  readonly shape: string;
  readonly hasParameters: boolean;
  readonly hasWildcard: boolean;
  /** Puts the router's parameters into the path. Gives nothing if they do not fit, or contain a `..` segment. */
  fill(params: Record<string, unknown>): string | undefined;
}

const escapeText = (text: string): string => text.replace(/[:*{}\\]/g, '\\$&');

/** The shape of a path that is all text, even where it has a colon. */
export const shapeOfText = (path: string): string => escapeText(path).replace(/\/$/, '');

function shapeOfToken(token: Token): string {
  if (token.type === 'text') return escapeText(token.value);
  if (token.type === 'group') return `{${token.tokens.map(shapeOfToken).join('')}}`;
  return token.type === 'param' ? ':' : '*';
}

const typesIn = (tokens: Token[]): Token['type'][] =>
  tokens.flatMap((token) => (token.type === 'group' ? typesIn(token.tokens) : token.type));

/** Fastify writes a colon as `::`, and has its own regular expressions, optional parameters and wildcard. */
const toCommonSyntax = (path: string): string =>
  path
    .replace(/(:\w+)\((?:[^()]|\([^()]*\))*\)/g, '$1')
    .replace(/(\/:\w+)\?$/, '{$1}')
    .replace(/\\.|::|\*$|[()[\]+?!]/g, (found) => {
      if (found === '*') return '{*rest}';
      return found.startsWith('\\') ? found : `\\${found.charAt(0)}`;
    });

const encodeSegment = (value: string): string => encodeURI(value).replace(/[/?#]/g, encodeURIComponent);
const climbs = (value: unknown): boolean => /(^|[/\\,])\.\.($|[/\\,])/.test(String(value));

function unlessInvalid<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

function read(path: string): RoutePath {
  const data = unlessInvalid(() => parse(toCommonSyntax(path)));
  // No pattern has this shape, so a path that cannot be read stays closed.
  if (!data) return { shape: `\0${path}`, hasParameters: true, hasWildcard: false, fill: () => undefined };
  const types = typesIn(data.tokens);
  const hasParameters = types.some((type) => type !== 'text');
  const toPath = compile(data, { encode: encodeSegment });
  return {
    shape: data.tokens.map(shapeOfToken).join('').replace(/\/$/, ''),
    hasParameters,
    hasWildcard: types.includes('wildcard'),
    fill(params) {
      if (!hasParameters) return toPath();
      if (Object.values(params).some(climbs)) return undefined;
      const rest = typeof params['*'] === 'string' && params['*'] ? { rest: params['*'].split('/') } : {};
      return unlessInvalid(() => toPath({ ...(params as ParamData), ...rest }));
    },
  };
}

const known = new Map<string, RoutePath>();

/** The result is kept for good, so the path must not come from a request. */
export function routePathOf(path: string): RoutePath {
  let result = known.get(path);
  if (!result) known.set(path, (result = read(path)));
  return result;
}
