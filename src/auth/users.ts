import { PerRequest } from '../http/context/per-request.js';
import type { RequestContext } from '../http/context/request-context.js';
import type { AppRequest } from '../http/context/request-facts.js';
import { userIdOfToken } from '../http/context/token.js';
import { destroy } from '../session/lifecycle.js';
import { andThen, type MaybePromise } from './maybe-promise.js';
import { isByPassport } from './passport/passport-state.js';

const loaded = new PerRequest<{ id: string | undefined; user: MaybePromise<unknown> }>();
const found = new PerRequest<unknown>();
const loggingIn = new PerRequest<{ id: string; user: unknown }>();
const lookedUp = new PerRequest<Map<string, unknown>>();

/** Under Fastify, middleware sets it on Node's request and guards on Fastify's. `null` is passport's "logged out". */
export function requestUser({ request, req }: RequestContext): unknown {
  const { user } = request;
  return user === undefined ? (req as AppRequest).user : user;
}

/** What the app itself has put into `req.user`. Looking here is no use of the session. */
export function appUser(context: RequestContext): unknown {
  if (context.route?.ignoresAppUser) return undefined;
  return (context.runtime.hooks.assignedUser ?? requestUser)(context);
}

/** The user of the loaded session, looked up once a request. It does not count as a use of the session. */
export function sessionUser(context: RequestContext): MaybePromise<unknown> {
  const meta = context.main.state.stored?.meta;
  const userId = meta?.userId ?? userIdOfToken(context);
  if (userId === undefined) return undefined;
  const known = loaded.get(context);
  if (known?.id === userId) return known.user;
  const deserialized = context.runtime.hooks.deserializeUser?.(context);
  if (!deserialized && !context.runtime.loadUser) return { id: userId, roles: [...(meta?.roles ?? [])] };
  const user = deserialized ?? load(context, userId);
  setSessionUser(context, user);
  return user;
}

/** Whether this is the very object that was loaded for the request's credential. */
export const isLoadedUser = (context: RequestContext, user: unknown): boolean => found.get(context) === user;

/** The user of this id as the app itself knows them, by passport or by `loadUser`. Without either it is `fallback`. */
export function userAsAppSees(context: RequestContext, id: string, fallback: unknown): MaybePromise<unknown> {
  const { main, runtime } = context;
  const given = loggingIn.get(context);
  if (given?.id === id) return given.user;
  if (main.state.userId === id && runtime.settings.passport && isByPassport(main.state)) return sessionUser(context);
  return runtime.settings.loadUser ? lookUp(context, id) : fallback;
}

/** Passport's login brings its user along. */
export function noteUserOfLogin(context: RequestContext, id: string, user: unknown): void {
  loggingIn.set(context, { id, user });
}

/** The option `loadUser` is called once a request for each id. */
function lookUp(context: RequestContext, id: string): MaybePromise<unknown> {
  let users = lookedUp.get(context);
  if (!users) lookedUp.set(context, (users = new Map<string, unknown>()));
  if (!users.has(id)) users.set(id, context.runtime.settings.loadUser?.(id));
  return users.get(id);
}

export function setSessionUser(context: RequestContext, user: MaybePromise<unknown>): void {
  loaded.set(context, { id: context.main.state.userId ?? context.token?.userId, user });
}

/** A failure is a rejected promise, so that it is remembered like a user. */
function load(context: RequestContext, id: string): MaybePromise<unknown> {
  try {
    const finding = context.runtime.settings.loadUser ? lookUp(context, id) : context.runtime.loadUser?.(id, context);
    return andThen(finding, (user) => {
      if (!user) return signOut(context).then(() => undefined);
      found.set(context, user);
      return user;
    });
  } catch (error) {
    return Promise.reject(error as Error);
  }
}

/** Ends the session of a user who is gone. The handler did not ask for it, so it also works on a read-only route. */
export function signOut({ main: { state } }: RequestContext): Promise<void> {
  return state.inOrder(() => destroy(state, 'logout'));
}
