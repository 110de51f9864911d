import { Logger, type ExecutionContext } from '@nestjs/common';
import { LatchkeyError, sessionRequired } from '../errors.js';
import { contextOf } from '../http/context/find-context.js';
import type { RequestContext } from '../http/context/request-context.js';
import { isOwnOrigin, parseUrl, wantsPage } from '../http/context/request-facts.js';
import { needsSiteUser, needsUser, rulesOf, type RouteRules } from '../http/context/route-rules.js';
import type { MaybeWork } from '../http/context/runtime.js';
import { currentUser, rolesOfUser } from './current-user.js';
import { andThen } from './maybe-promise.js';
import { isOpenRoute } from './open-routes.js';
import { admitToOrganization } from './organization.js';
import { isPermitted } from './permissions.js';
import { isPlainField } from './plain-field.js';
import { isVisit, pathToComeBackTo, redirectBrowser } from './redirects.js';
import { challengeGuest, requireScopes } from './scopes.js';
import { pushedOut } from './session-limit.js';

export function authorize(context: RequestContext, execution: ExecutionContext): MaybeWork {
  const rules = rulesOf(execution);
  if (context.main.isStateless) return authorizeToken(context, rules, execution);
  return authorizeUser(context, rules, execution);
}

function authorizeUser(context: RequestContext, rules: RouteRules, execution: ExecutionContext): MaybeWork {
  if (!needsUser(rules) && !isClosedByDefault(context, rules, execution)) return undefined;
  const checking = checkAccess(context, rules, execution);
  if (!rules.sendsEvents) return checking;
  return andThen(checking, (): undefined => {
    context.runtime.hooks.watchStream?.(context);
  });
}

/** A limited token is refused even by an open handler, which might go by the user in its own way. */
async function authorizeToken(context: RequestContext, rules: RouteRules, execution: ExecutionContext): Promise<void> {
  if (rules.refusesTokens) throw sessionRequired();
  await context.main.ensureLoaded();
  const isOpenField =
    !needsUser(rules) && execution.getType<string>() === 'graphql' && isPlainField(execution.getArgs());
  const { token } = context;
  if (token?.grant && !isOpenField) requireScopes(context, token.grant, rules.scopes);
  const isUserless = token !== undefined && token.userId === undefined;
  const isAskedFor = isUserless ? rules.organizationPermissions && !needsSiteUser(rules) : asksForPermissions(rules);
  if (token?.permissions && !isAskedFor && !isOpenField) {
    const message = isUserless
      ? "An organization's key is limited to routes that ask for its permissions, with @OrgPermissions()."
      : 'This API key is limited to routes that ask for its permissions.';
    throw new LatchkeyError('PERMISSION_REQUIRED', message, 403);
  }
  if (isUserless && isAskedFor) await admitToOrganization(context, rules, execution);
  else await authorizeUser(context, rules, execution);
}

/** A permission on the site says nothing of a role in an organization, nor the other way round. */
function asksForPermissions({ roles, permissions, organization, organizationPermissions }: RouteRules): boolean {
  if (!organization) return permissions !== undefined;
  return organizationPermissions !== undefined && (!roles || permissions !== undefined);
}

function isClosedByDefault(context: RequestContext, rules: RouteRules, execution: ExecutionContext): boolean {
  const { requireLogin } = context.runtime.settings;
  if (!requireLogin || rules.public) return false;
  if (execution.getType<string>() === 'graphql' && isPlainField(execution.getArgs())) return false;
  return !isOpenRoute(context, requireLogin.except);
}

/** It throws at once, or gives a promise if it has to wait for something. */
function checkAccess(context: RequestContext, rules: RouteRules, execution: ExecutionContext): MaybeWork {
  const { roles, permissions, organization, recentLogin, scopes } = rules;
  const mayRedirect = execution.getType() === 'http';
  const refuseGuest = (): LatchkeyError => {
    if (scopes?.length) challengeGuest(context, scopes);
    return loginRequired(context, mayRedirect);
  };
  const requireRights = (held: Set<string> | undefined): undefined => {
    if (!held) throw refuseGuest();
    if (roles && !roles.some((role) => held.has(role)))
      throw new LatchkeyError('ROLE_REQUIRED', 'Your account lacks the role that this needs.', 403);
    if (permissions) requirePermissions(context, held, permissions);
  };
  return andThen(currentUser(context), (user) => {
    if (!user) throw refuseGuest();
    const onSite = (roles ?? permissions) && andThen(rolesOfUser(context, user), requireRights);
    const checking = organization ? andThen(onSite, () => admitToOrganization(context, rules, execution)) : onSite;
    if (recentLogin === undefined) return checking;
    return andThen(checking, () => requireRecentLogin(context, recentLogin, mayRedirect));
  });
}

function requireRecentLogin(context: RequestContext, maxAge: number, mayRedirect: boolean): undefined {
  const { recentLogin } = context.runtime.hooks;
  if (!recentLogin) throw new LatchkeyError('WRONG_DECORATOR', '@RecentLogin() needs AccountsModule.forRoot().');
  recentLogin(context, maxAge, mayRedirect);
}

function requirePermissions(context: RequestContext, held: Set<string>, needed: readonly string[]): void {
  const { runtime, token } = context;
  if (isPermitted(context, held, needed)) return;
  if (runtime.settings.permissions.size === 0) {
    runtime.warnOnce('@Permissions() refuses everyone, as the option "permissions" of SessionModule is not set.');
  }
  throw new LatchkeyError(
    'PERMISSION_REQUIRED',
    `Your ${token && !token.grant ? 'API key or its account' : 'account'} lacks a permission that this needs.`,
    403,
  );
}

function loginRequired(context: RequestContext, mayRedirect: boolean): LatchkeyError {
  const { runtime, req } = context;
  const { loginUrl } = runtime;
  const { wasPushedOut } = context.main.state;
  const refusal = (status = 401): LatchkeyError =>
    wasPushedOut ? pushedOut(status) : new LatchkeyError('LOGIN_REQUIRED', 'Log in first.', status);
  if (!mayRedirect || loginUrl === undefined || !wantsPage(req) || context.main.isStateless) return refusal();
  const back = pathToComeBackTo(context);
  const login = parseUrl(loginUrl, 'http://local.invalid');
  const isHere = login !== undefined && (login.host === 'local.invalid' || isOwnOrigin(req, login));
  if (isVisit(context) && isHere && back?.split('?', 1)[0] === login.pathname) {
    runtime.warnOnce(`The page of "loginUrl" needs a login itself, so nobody can log in. Mark its route @Public().`);
    return refusal();
  }
  const fields = [back && `returnTo=${encodeURIComponent(back)}`, wasPushedOut && 'reason=limit'].filter(Boolean);
  const query = fields.length > 0 ? `${loginUrl.includes('?') ? '&' : '?'}${fields.join('&')}` : '';
  return refusal(redirectBrowser(context, loginUrl.replace(/(?=#)|$/, query)));
}

export const noSessionHere = (): LatchkeyError =>
  new LatchkeyError(
    'NO_SESSION_HERE',
    'This handler needs a signed-in user, but there are no sessions here. Is SessionModule.forRoot() imported?',
    403,
  );

const explained = new WeakSet<object>();

/** Travels with every decorator that needs a user, and refuses wherever the check itself would not run. */
export const refuseWithoutSessions = {
  canActivate(execution: ExecutionContext): true {
    if (contextOf(execution)?.route || !needsUser(rulesOf(execution))) return true;
    const handler = execution.getHandler();
    // A microservice answers only "Internal server error", and logs nothing.
    if (!explained.has(handler)) {
      new Logger('Latchkey').warn(
        `${execution.getClass().name}.${handler.name}() refuses every call: it needs a signed-in user, and has no ` +
          'session. Sessions come with HTTP requests and sockets, in an app that imports SessionModule.forRoot().',
      );
    }
    explained.add(handler);
    throw noSessionHere();
  },
};
