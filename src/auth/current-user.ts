import type { RequestContext } from '../http/context/request-context.js';
import { admittedRoles, hasBars, isWithdrawn } from './barred-roles.js';
import { andThen, type MaybePromise } from './maybe-promise.js';
import { isDroppedByPassport } from './passport/passport-state.js';
import { confinementOfRequest, principalOf } from './principal.js';
import { requestUser, sessionUser, signOut } from './users.js';

/** A `req.user` that the app's guards have set wins over the session's user. */
export function currentUser(context: RequestContext): MaybePromise<unknown> {
  const given = !context.route?.ignoresAppUser && requestUser(context);
  if (given) return unlessBarred(context, given);
  return andThen(context.main.ensureLoaded(), () =>
    isDroppedByPassport(context.main.read()) ? signOut(context).then(() => ownUser(context)) : ownUser(context),
  );
}

/** The user of our own credential, once that is loaded. It does not count as a use of the session. */
export function ownUser(context: RequestContext): MaybePromise<unknown> {
  const user = sessionUser(context);
  return hasBars(context) ? andThen(user, (found) => found && unlessBarred(context, found)) : user;
}

/** The roles of the request's user, for every decision. Gives nothing if the request has just lost that user. */
export function rolesOfUser(context: RequestContext, user: unknown): MaybePromise<Set<string> | undefined> {
  // A user whom the app's guard has set may have been found by the session, under whatever id.
  if (confinementOfRequest(context)) return new Set();
  const principal = hasBars(context) ? principalOf(context) : undefined;
  return admittedRoles(context, user, principal?.via === 'app' ? undefined : principal?.userId);
}

/** A user whose roles cannot be read stays. The failure is thrown where a role is asked for, so it grants nothing. */
function unlessBarred(context: RequestContext, user: unknown): MaybePromise<unknown> {
  if (!hasBars(context)) return user;
  const check = async (): Promise<unknown> => ((await rolesOfUser(context, user)) ? user : undefined);
  return check().catch((error: unknown) => {
    if (isWithdrawn(context, user)) throw error;
    return user;
  });
}
