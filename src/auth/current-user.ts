import type { RequestContext } from '../http/context/request-context.js';
import type { AppRequest } from '../http/context/request-facts.js';
import { userIdOfToken } from '../http/context/token.js';
import { destroy } from '../session/lifecycle.js';
import { isDroppedByPassport } from './passport/passport-state.js';

const loaded = new WeakMap<RequestContext, { id: string | undefined; user: Promise<unknown> }>();

/** Under Fastify, middleware sets it on Node's request and guards on Fastify's. `null` is passport's "logged out". */
export function requestUser({ request, req }: RequestContext): unknown {
  const { user } = request;
  return user === undefined ? (req as AppRequest).user : user;
}

/** A `req.user` that the app's guards have set wins over the session's user. */
export async function currentUser(context: RequestContext): Promise<unknown> {
  const given = requestUser(context);
  if (given) return given;
  await context.main.ensureLoaded();
  if (isDroppedByPassport(context.main.read())) await signOut(context);
  return sessionUser(context);
}

/** The user of the loaded session, looked up once a request. It does not count as a use of the session. */
export async function sessionUser(context: RequestContext): Promise<unknown> {
  const meta = context.main.state.stored?.meta;
  const userId = meta?.userId ?? userIdOfToken(context);
  if (userId === undefined) return undefined;
  const known = loaded.get(context);
  if (known?.id === userId) return known.user;
  if (!context.runtime.loadUser) return { id: userId, roles: [...(meta?.roles ?? [])] };
  const user = load(context, userId);
  setSessionUser(context, user);
  return user;
}

export function setSessionUser(context: RequestContext, user: Promise<unknown>): void {
  loaded.set(context, { id: context.main.state.userId ?? context.token?.userId, user });
}

async function load(context: RequestContext, id: string): Promise<unknown> {
  const user = await context.runtime.loadUser?.(id, context);
  if (user) return user;
  await signOut(context);
  return undefined;
}

/** Ends the session of a user who is gone. The handler did not ask for it, so it also works on a read-only route. */
export function signOut({ main: { state } }: RequestContext): Promise<void> {
  return state.inOrder(() => destroy(state, 'logout'));
}
