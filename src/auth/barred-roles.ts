import { PerRequest } from '../http/context/per-request.js';
import type { RequestContext } from '../http/context/request-context.js';
import { andThen, type MaybePromise } from './maybe-promise.js';
import { heldRoles } from './roles.js';

// A credential is admitted while its session loads, before the app's middleware has run. The roles that `loadUser` and
// `rolesOf` give may depend on that middleware, so they are checked here, at the moment when they are read.

/** The request's credential stands only as long as its user has none of `roles`. */
export interface Bar {
  readonly userId: string;
  readonly roles: ReadonlySet<string>;
  /** Takes the user from the request. */
  withdraw(): Promise<unknown>;
}

interface Bars {
  readonly byReason: Map<string, Bar>;
  /** The app's reading is not asked for twice, once the route is known. */
  read?: { user: unknown; roles: Set<string> };
  withdrawn?: { user: unknown; done: Promise<undefined> };
}

const requests = new PerRequest<Bars>();

/** Replaces the bar that the request has for this reason, or with none lifts it. */
export function setBar(context: RequestContext, reason: string, bar: Bar | undefined): void {
  let bars = requests.get(context);
  if (!bars && !bar) return;
  if (!bars) requests.set(context, (bars = { byReason: new Map() }));
  bars.read = undefined;
  if (bar) bars.byReason.set(reason, bar);
  else bars.byReason.delete(reason);
}

export const hasBars = (context: RequestContext): boolean => requests.get(context) !== undefined;

export const isWithdrawn = (context: RequestContext, user: unknown): boolean =>
  requests.get(context)?.withdrawn?.user === user;

/**
 * The roles of the request's user, or nothing if one of them has cost the request that user. `ownId` is set if the user
 * is that of our own credential.
 */
export function admittedRoles(
  context: RequestContext,
  user: unknown,
  ownId: string | undefined,
): MaybePromise<Set<string> | undefined> {
  const bars = requests.get(context);
  if (!bars) return heldRoles(user, context.runtime.settings);
  if (bars.withdrawn && bars.withdrawn.user === user) return bars.withdrawn.done;
  if (bars.read && bars.read.user === user) return bars.read.roles;
  const applying = [...bars.byReason.values()].filter(({ userId }) => userId === ownId);
  return andThen(heldRoles(user, context.runtime.settings), (roles) => {
    const bar = applying.find((it) => [...roles].some((role) => it.roles.has(role)));
    if (!bar) {
      if (context.route) bars.read = { user, roles };
      return roles;
    }
    if (!bars.withdrawn || bars.withdrawn.user !== user)
      bars.withdrawn = { user, done: bar.withdraw().then(() => undefined) };
    return bars.withdrawn.done;
  });
}
