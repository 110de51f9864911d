import type { ExecutionContext } from '@nestjs/common';
import { invalidArgument } from '../../errors.js';
import type { LockTimes } from '../../session/locks.js';

/** What this package's decorators say of a handler. */
export interface RouteRules {
  readonly usesSession?: boolean;
  readonly readOnly?: boolean;
  readonly lock?: LockTimes;
  readonly skipCsrf?: boolean;
  /** The handler parses a body that no parser has, and then checks the CSRF token itself. */
  readonly parsesBody?: boolean;
  readonly roles?: readonly string[];
  readonly permissions?: readonly string[];
  readonly authenticated?: boolean;
  /** What an access token must have. Without a list it is refused, and an empty one asks for no user either. */
  readonly scopes?: readonly string[];
  /** The request must be let into the organization that it names. The next two say with which rights. */
  readonly organization?: boolean;
  readonly organizationRoles?: readonly string[];
  readonly organizationPermissions?: readonly string[];
  /** How long ago, at most, the user was proven. */
  readonly recentLogin?: number;
  /** A request that brings a token is refused. */
  readonly refusesTokens?: boolean;
  /** A `req.user` that the app has set counts for nothing here. */
  readonly ignoresAppUser?: boolean;
  readonly public?: boolean;
  /** The handler has Nest's `@Sse()`. */
  readonly sendsEvents?: boolean;
  /** For the module that declared the handler, as a filter is not told which handler failed. */
  readonly tag?: object;
}

const RULES = 'latchkey:rules';
const SSE = '__sse__';
const merged = new WeakMap<object, WeakMap<object, RouteRules>>();

const declaredOn = (target: object): RouteRules => (Reflect.getMetadata(RULES, target) as RouteRules | undefined) ?? {};

export function addRules(target: object, rules: RouteRules): void {
  const all = { ...declaredOn(target), ...rules };
  if (all.readOnly && all.lock) {
    throw invalidArgument('@ReadOnlySession() and @LockSession() contradict each other. Remove one of them.');
  }
  Reflect.defineMetadata(RULES, all, target);
}

export const withRules =
  (rules: RouteRules): ClassDecorator & MethodDecorator =>
  (target: object, _key?: string | symbol, descriptor?: PropertyDescriptor) =>
    addRules((descriptor?.value as object | undefined) ?? target, rules);

export function rulesFor(controller: object, handler: object): RouteRules {
  let byHandler = merged.get(controller);
  if (!byHandler) merged.set(controller, (byHandler = new WeakMap()));
  let rules = byHandler.get(handler);
  if (!rules) {
    const sendsEvents = Reflect.hasMetadata(SSE, handler);
    byHandler.set(handler, (rules = { ...merge(declaredOn(controller), declaredOn(handler)), sendsEvents }));
  }
  return rules;
}

export const rulesOf = (execution: ExecutionContext): RouteRules =>
  rulesFor(execution.getClass(), execution.getHandler());

const OPEN: RouteRules = {
  roles: undefined,
  permissions: undefined,
  authenticated: false,
  recentLogin: undefined,
  scopes: undefined,
  organization: false,
  organizationRoles: undefined,
  organizationPermissions: undefined,
};

/** The method's rules win. Its `@Authenticated()` does not lift the class's `@Roles()`; only `@Public()` does. */
function merge(ofClass: RouteRules, ofMethod: RouteRules): RouteRules {
  const access = ofMethod.public ? OPEN : {};
  const mode = ofMethod.readOnly || ofMethod.lock ? { readOnly: false, lock: undefined } : {};
  return { ...ofClass, ...access, ...mode, ...ofMethod };
}

/** Whether the rules ask something of a user that has nothing to do with an organization. */
export const needsSiteUser = (rules: RouteRules): boolean =>
  rules.roles !== undefined || rules.permissions !== undefined || rules.authenticated === true;

export const needsUser = (rules: RouteRules): boolean =>
  needsSiteUser(rules) || rules.organization === true || Boolean(rules.scopes?.length);

/** An empty list would let everyone in. */
export function checkPermissionNames(names: readonly unknown[], caller: string): void {
  if (names.length > 0 && names.every((name) => typeof name === 'string' && name !== '')) return;
  throw invalidArgument(`${caller}() takes one or more names, as in ${caller}('orders:read').`);
}
