import type { Authentication } from '../http/context/identity.js';
import type { RequestContext } from '../http/context/request-context.js';
import { userIdOfToken, type TokenGrant } from '../http/context/token.js';
import type { SessionMeta } from '../session/records/stored-session.js';
import { appUser, isLoadedUser } from './users.js';
import { isDroppedByPassport, ownIdOf } from './passport/passport-state.js';
import { confinementOf, proofOf, type Proof } from './proof.js';

/** Who a request is, and how that was proven. A guest has none. */
export interface Principal {
  readonly via: Authentication['via'];
  /** An organization's key has none, and a user whom the app has set may have none. */
  readonly userId: string | undefined;
  readonly proof: Proof;
  /** When the credential was issued. */
  readonly since?: number;
  /** If set, it holds no permission beyond these. */
  readonly permissions?: readonly string[];
  /** If set, it has no scope beyond those of this grant. */
  readonly grant?: TokenGrant;
}

export function principalOfSession(session: SessionMeta | undefined): Principal | undefined {
  if (session?.userId === undefined) return undefined;
  const proof = proofOf(session);
  return { via: 'session', userId: session.userId, proof, since: proof.since ?? session.createdAt };
}

/** Goes by what is loaded already, and is no use of the session. A user whom the app has set wins over ours. */
export function principalOf(context: RequestContext): Principal | undefined {
  const own = ownPrincipalOf(context);
  const user = appUser(context);
  if (!user) return own;
  const userId = ownIdOf(user);
  // Many guards only put the user of our own credential there.
  if (own?.userId !== undefined && (userId === own.userId || isLoadedUser(context, user))) return own;
  return { via: 'app', userId, proof: {}, permissions: context.token?.permissions, grant: context.token?.grant };
}

function ownPrincipalOf(context: RequestContext): Principal | undefined {
  const { token, main } = context;
  if (!token) return isDroppedByPassport(main.state) ? undefined : principalOfSession(main.state.stored?.meta);
  if (token.userId !== undefined && userIdOfToken(context) === undefined) return undefined;
  const { via, userId, issuedAt, permissions, grant } = token;
  return { via, userId, proof: grant?.proof ?? {}, since: issuedAt, permissions, grant };
}

/** The only organization that the request may enter, if nothing but that one's provider has proven its credential. */
export function confinementOfRequest({ token, main }: RequestContext): string | undefined {
  if (!token) return confinementOf(main.state.stored?.meta);
  return token.grant?.proof.isConfined ? token.grant.proof.organizationId : undefined;
}
