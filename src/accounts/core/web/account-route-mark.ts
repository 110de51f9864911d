import type { ExecutionContext, Type } from '@nestjs/common';

const MARK = 'latchkey:account-routes';

export function markAsAccountRoutes(controller: Type): void {
  Reflect.defineMetadata(MARK, true, controller);
}

/**
 * Whether a route is one of `AccountsModule`. Those check for themselves who may call them, so a global guard of yours can
 * let them through.
 *
 * @example
 * canActivate(context: ExecutionContext) { return isAccountRoute(context) || super.canActivate(context); }
 */
export const isAccountRoute = (context: ExecutionContext): boolean => Reflect.hasMetadata(MARK, context.getClass());
