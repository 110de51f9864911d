import type { Authentication } from './identity.js';
import type { RouteRules } from './route-rules.js';

/** A credential in a header, such as an API key, that gives one request a user and no session. */
export interface Token {
  readonly via: Authentication['via'];
  /** An organization's own key has none. */
  readonly userId: string | undefined;
  /** The only organization that it enters, if it belongs to one. */
  readonly organization?: { readonly id: string; readonly slug: string; readonly name: string };
  /** Whether the login in which it was made had shown a second factor. */
  readonly madeWithSecondFactor?: boolean;
  readonly issuedAt: number;
  /** Names it among the handles of sessions, for the sockets that it has opened. */
  readonly handle: string;
  /** For one without a user: the part of it that is no secret, by which a log names it. */
  readonly label?: string;
  /** If set, it passes only routes that ask for permissions, and holds no permission beyond these. */
  readonly permissions?: readonly string[];
  /** What a user has allowed an OAuth client. Such a token passes only routes that ask for scopes. */
  readonly grant?: TokenGrant;
}

export interface TokenGrant {
  readonly clientId: string;
  readonly scopes: readonly string[];
  /** The only organization that it enters. Without one it enters none. */
  readonly organizationId?: string;
  /** What the session that has consented had shown. */
  readonly proof: {
    method?: string;
    provider?: string;
    secondFactor?: string;
    organizationId?: string;
    isConfined?: boolean;
  };
}

/**
 * A limited token has no user before a route is known, as middleware and a socket's hooks declare no permissions. An
 * access token has one only where scopes are asked for, since the app's guards and filters also run for a refused request.
 */
export function userIdOfToken({ token, route }: { token?: Token; route?: RouteRules }): string | undefined {
  if (token?.grant) return route?.scopes ? token.userId : undefined;
  return token?.permissions && !route ? undefined : token?.userId;
}
