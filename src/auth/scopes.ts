import { LatchkeyError } from '../errors.js';
import type { RequestContext } from '../http/context/request-context.js';
import type { TokenGrant } from '../http/context/token.js';

/** Tells an OAuth client what it needs, and where to get it (RFC 6750 and 9728). */
function challenge(context: RequestContext, scopes: readonly string[], error?: string): void {
  if (!context.res || context.headSent) return;
  const fields = {
    error,
    scope: scopes.join(' '),
    resource_metadata: context.runtime.hooks.resourceMetadata?.(context),
  };
  const given = Object.entries(fields).flatMap(([name, value]) => (value ? `${name}="${value}"` : []));
  context.res.setHeader('WWW-Authenticate', `Bearer ${given.join(', ')}`);
}

/** A client that has sent no bearer token is told of no error. */
export function challengeGuest(context: RequestContext, scopes: readonly string[]): void {
  const hasToken = /^bearer /i.test(context.req.headers.authorization ?? '');
  challenge(context, scopes, hasToken ? 'invalid_token' : undefined);
}

export function requireScopes(context: RequestContext, grant: TokenGrant, needed: readonly string[] | undefined): void {
  if (!needed) throw new LatchkeyError('SCOPE_REQUIRED', 'Only routes that have @Scopes() take an access token.', 403);
  if (needed.every((scope) => grant.scopes.includes(scope))) return;
  const error = 'insufficient_scope';
  // A client asks for exactly these, and must not lose those that it has.
  challenge(context, [...new Set([...needed, ...grant.scopes])], error);
  throw new LatchkeyError('SCOPE_REQUIRED', 'This access token lacks a scope that this needs.', 403, {
    details: { error },
  });
}
