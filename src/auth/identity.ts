import type { Identity } from '../http/context/identity.js';
import type { RequestContext } from '../http/context/request-context.js';
import type { SessionState } from '../session/session-state.js';
import { currentUser, rolesOfUser } from './current-user.js';
import { logInByApp } from './login.js';
import { isPermitted } from './permissions.js';
import { principalOf, principalOfSession, type Principal } from './principal.js';
import { actorIdOf } from './proof.js';

const toDate = (time: number | undefined): Date | undefined => (time === undefined ? undefined : new Date(time));

/** A named session has only its own login. */
const principalIn = (context: RequestContext, state: SessionState): Principal | undefined =>
  state.host.scope ? principalOfSession(state.stored?.meta) : principalOf(context);

/** The principal as the methods of a session show it. */
export const identity: Identity<RequestContext> = {
  user: async (context) => await currentUser(context),

  async can(context, permissions) {
    const user = await currentUser(context);
    const roles = user ? await rolesOfUser(context, user) : undefined;
    return roles !== undefined && isPermitted(context, roles, permissions);
  },

  hasScope(context, state, scopes) {
    const principal = principalIn(context, state);
    if (!principal || principal.permissions) return false;
    return scopes.every((scope) => principal.grant?.scopes.includes(scope) ?? true);
  },

  actorId: ({ stored }) => actorIdOf(stored?.meta),

  authentication(context, state) {
    const principal = principalIn(context, state);
    if (!principal) return undefined;
    const { method, provider, secondFactor, confirmedAt, actorId, organizationId, isConfined } = principal.proof;
    return {
      via: principal.via,
      method,
      provider,
      // The user has shown nothing to a session that someone else acts in.
      secondFactor: actorId === undefined ? secondFactor : undefined,
      at: toDate(principal.since),
      confirmedAt: toDate(confirmedAt),
      ...(isConfined && { confinedTo: organizationId }),
      ...(context.runtime.deviceBinding && {
        deviceBound: principal.via === 'session' && state.stored?.meta.binding !== undefined,
      }),
      ...(principal.grant && { clientId: principal.grant.clientId, scopes: [...principal.grant.scopes] }),
    };
  },

  peek(context, state) {
    const principal = principalIn(context, state);
    const entered = state.host.scope ? undefined : context.entered;
    return {
      userId: principal?.userId,
      actorId: principal?.proof.actorId,
      organizationId: entered?.userId === principal?.userId ? entered?.organizationId : undefined,
    };
  },

  login: logInByApp,
};
