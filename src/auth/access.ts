import { Logger, type ExecutionContext } from '@nestjs/common';
import { LatchkeyError } from '../errors.js';
import { contextOf } from '../http/find-context.js';
import type { RequestContext } from '../http/request-context.js';
import { header, localPath, parseUrl, pathOf, targetOf, wantsPage, isOwnOrigin } from '../http/request-facts.js';
import { needsUser, rulesOf, type RouteRules } from '../http/route-rules.js';
import type { MaybeWork } from '../http/runtime.js';
import { currentUser } from './current-user.js';

export function authorize(context: RequestContext, execution: ExecutionContext): MaybeWork {
  const rules = rulesOf(execution);
  if (!needsUser(rules) && !isClosedByDefault(context, rules, execution)) return undefined;
  return checkAccess(context, rules, execution.getType() === 'http');
}

/** A GraphQL field below a query, a mutation or a subscription. */
export const isNestedField = (execution: ExecutionContext): boolean =>
  execution.getType<string>() === 'graphql' &&
  execution.getArgByIndex<{ path?: { prev?: object } } | undefined>(3)?.path?.prev !== undefined;

function isClosedByDefault(
  { runtime, req, res }: RequestContext,
  rules: RouteRules,
  execution: ExecutionContext,
): boolean {
  const { requireLogin } = runtime.settings;
  if (!requireLogin || rules.public || isNestedField(execution)) return false;
  // The client chooses the path of a socket's handshake, so no path opens its messages.
  if (!res) return true;
  // Closing the login page would send its visitors round in circles.
  const isLoginPage = runtime.loginUrl?.split(/[?#]/, 1)[0] === pathOf(req);
  return !isLoginPage && !requireLogin.except(req, runtime.globalPrefix);
}

async function checkAccess(context: RequestContext, { roles }: RouteRules, mayRedirect: boolean): Promise<void> {
  const user = await currentUser(context);
  if (!user) throw loginRequired(context, mayRedirect);
  if (!roles) return;
  const { rolesOf = usualRoles, roleHierarchy } = context.runtime.settings;
  const given = rolesOf(user);
  const held = new Set(toRoles(given instanceof Promise ? await given : given));
  // A set also visits what is added on the way, and ends cycles.
  for (const role of held) for (const included of roleHierarchy.get(role) ?? []) held.add(included);
  if (!roles.some((role) => held.has(role))) {
    throw new LatchkeyError('ROLE_REQUIRED', 'Your account lacks the role that this needs.', 403);
  }
}

function usualRoles(user: unknown): unknown {
  const { roles, role } = user as { roles?: unknown; role?: unknown };
  return roles ?? role;
}

const toRoles = (given: unknown): string[] =>
  [given]
    .flat()
    .filter((role) => typeof role === 'string' || typeof role === 'number')
    .map(String);

/** The redirect is an exception too, as that is the one way to answer from here on every adapter. */
function loginRequired({ runtime: { loginUrl }, req, res }: RequestContext, mayRedirect: boolean): LatchkeyError {
  const redirects = mayRedirect && res && loginUrl !== undefined && wantsPage(req);
  const isVisit = req.method === 'GET' || req.method === 'HEAD';
  if (redirects) {
    // A post cannot be repeated by a redirect, so its visitor comes back to the form.
    const form = parseUrl(header(req, 'referer') ?? '');
    const back = localPath(isVisit ? targetOf(req) : form && isOwnOrigin(req, form) ? form.pathname + form.search : '');
    const query = back ? `${loginUrl.includes('?') ? '&' : '?'}returnTo=${encodeURIComponent(back)}` : '';
    res.setHeader('Location', loginUrl.replace(/(?=#)|$/, query));
  }
  return new LatchkeyError('LOGIN_REQUIRED', 'Log in first.', redirects ? (isVisit ? 302 : 303) : 401);
}

export const noSessionHere = (): LatchkeyError =>
  new LatchkeyError(
    'NO_SESSION_HERE',
    'This handler needs a signed-in user, but there are no sessions here. Is SessionModule.forRoot() imported?',
    403,
  );

const explained = new WeakSet<object>();

/** Travels with `@Roles()` and `@Authenticated()`, and refuses wherever the check itself would not run. */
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
