import { applyDecorators, createParamDecorator, UseGuards } from '@nestjs/common';
import { invalidArgument, LatchkeyError } from '../errors.js';
import { loadsSession, type Pipe } from '../http/api/decorators.js';
import { contextOf } from '../http/context/find-context.js';
import { checkPermissionNames, withRules, type RouteRules } from '../http/context/route-rules.js';
import { refuseWithoutSessions } from './access.js';
import { currentUser } from './current-user.js';
import { andThen } from './maybe-promise.js';

/** Nothing would check a property, such as a GraphQL `@Field()`. */
function refuseProperties(target: object, key?: string | symbol, descriptor?: PropertyDescriptor): void {
  if (key === undefined || typeof descriptor?.value === 'function') return;
  throw new LatchkeyError(
    'WRONG_DECORATOR',
    '@Permissions(), @Roles() and @Authenticated() go on a class or a method, but ' +
      `${target.constructor.name}.${String(key)} is a property. ` +
      'To restrict a GraphQL field, give it a @ResolveField() method.',
  );
}

export const restricted = (rules: RouteRules): ClassDecorator & MethodDecorator =>
  applyDecorators(refuseProperties, withRules(rules), UseGuards(refuseWithoutSessions));

/**
 * Lets in a user who has any one of the roles. No user: 401. No such role: 403. It needs no `@UseGuards()`.
 *
 * @example
 * @Roles('admin') @Get('orders') orders() {}
 */
export function Roles(...roles: (string | number)[]): ClassDecorator & MethodDecorator {
  if (roles.length === 0 || !roles.every((role) => (typeof role === 'string' ? role !== '' : Number.isFinite(role)))) {
    throw invalidArgument(
      "@Roles() takes one or more names, as in @Roles('admin'). For any user, use @Authenticated().",
    );
  }
  return restricted({ roles: roles.map(String) });
}

const permissionsOn = new WeakMap<object, RouteRules>();

/** Two of these on one class or method add up, or the second would silently lift the first. */
export function askingFor(
  rule: 'permissions' | 'organizationPermissions' | 'scopes',
  permissions: readonly string[],
  others: RouteRules = {},
): ClassDecorator & MethodDecorator {
  return (target: object, key?: string | symbol, descriptor?: PropertyDescriptor) => {
    const owner = (descriptor?.value as object | undefined) ?? target;
    const earlier = permissionsOn.get(owner);
    const all = { ...earlier, [rule]: [...(earlier?.[rule] ?? []), ...permissions] };
    permissionsOn.set(owner, all);
    Reflect.apply(restricted({ ...others, ...all }), undefined, [target, key, descriptor]);
  };
}

/**
 * Lets in a user whose roles have all of the permissions, by the option `permissions`. No user: 401. Otherwise 403.
 *
 * @example
 * @Permissions('orders:read') @Get('orders') orders() {}
 */
export function Permissions(...permissions: string[]): ClassDecorator & MethodDecorator {
  checkPermissionNames(permissions, '@Permissions');
  return askingFor('permissions', permissions);
}

/** Lets in any signed-in user. */
export const Authenticated = (): ClassDecorator & MethodDecorator => restricted({ authenticated: true });

/** Opens a route that `requireLogin`, or its class's `@Roles()`, `@Permissions()` or `@Authenticated()`, would close. */
export const Public = (): ClassDecorator & MethodDecorator => withRules({ public: true });

/** The signed-in user, or with a key one property. `undefined` for a guest. */
export const CurrentUser: (key?: string, ...pipes: Pipe[]) => ParameterDecorator = createParamDecorator(
  (key: string | undefined, execution): unknown => {
    const context = contextOf(execution);
    return andThen(context && currentUser(context), (user) =>
      key === undefined ? user : (user as Record<string, unknown> | undefined)?.[key],
    );
  },
  [loadsSession],
);
