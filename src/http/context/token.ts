import type { Authentication } from './identity.js';
import type { RouteRules } from './route-rules.js';

/** A credential in a header, such as an API key, that gives one request a user and no session. */
export interface Token {
  readonly via: Authentication['via'];
  readonly userId: string;
  readonly issuedAt: number;
  /** Names it among the handles of sessions, for the sockets that it has opened. */
  readonly handle: string;
  /** If set, it passes only routes that have `@Permissions()`, and holds no permission beyond these. */
  readonly permissions?: readonly string[];
}

/** A limited token has no user before a route is known, as middleware and a socket's hooks declare no permissions. */
export const userIdOfToken = ({ token, route }: { token?: Token; route?: RouteRules }): string | undefined =>
  token?.permissions && !route ? undefined : token?.userId;
