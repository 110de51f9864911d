import { UseGuards, type CanActivate, type ExecutionContext } from '@nestjs/common';
import { acquireLock } from '../../session/locks.js';
import { contextOf } from '../context/find-context.js';
import type { RequestContext } from '../context/request-context.js';
import { rulesOf } from '../context/route-rules.js';
import type { MaybeWork } from '../context/runtime.js';

/** Checks access, and then takes the route's lock. */
export function admit(context: RequestContext, execution: ExecutionContext): MaybeWork {
  const authorizing = context.runtime.hooks.authorize?.(context, execution);
  const { lock } = rulesOf(execution);
  if (!lock) return authorizing;
  return Promise.resolve(authorizing).then(() => context.main.act((state) => acquireLock(state, lock)));
}

/** The last guard of every handler, as the app's own guards may set the user. */
export const accessGuard: CanActivate = {
  canActivate(execution) {
    const context = contextOf(execution);
    if (!context) return true;
    const allow = (): true => {
      context.admitted = execution.getHandler();
      return true;
    };
    const refuse = (error: unknown): never => {
      context.report(error);
      throw error;
    };
    try {
      return admit(context, execution)?.then(allow, refuse) ?? allow();
    } catch (error) {
      return refuse(error);
    }
  },
};

const guarded = new WeakSet<object>();

/** Nest runs a method's guards after the global ones and the class's, in the order in which they were added. */
export function addAccessGuard(prototype: object, name: string, handler: object): void {
  if (guarded.has(handler)) return;
  guarded.add(handler);
  UseGuards(accessGuard)(prototype, name, { value: handler });
}
