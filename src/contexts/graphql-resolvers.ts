import type { ExternalContextCreator } from '@nestjs/core';
import { contextOfResolver } from '../http/find-context.js';
import { currentContext } from '../http/request-context.js';
import { needsUser, rulesFor, type RouteRules } from '../http/route-rules.js';
import type { Runtime } from '../http/runtime.js';
import { SessionGuard } from '../http/session.guard.js';
import { SessionInterceptor } from '../http/session.interceptor.js';
import { methodsOf } from './provider-methods.js';
import { ResolverGuard } from './resolver.guard.js';

// The names under which @nestjs/graphql files what its decorators say.
const FIELD = 'graphql:resolve_property';
const REFERENCE = 'graphql:resolve_reference';
const MIDDLEWARE = 'graphql:field_resolver_middleware';
const PARAMETERS = '__routeArguments__';

type Resolve = (...args: unknown[]) => unknown;
type CreateArguments = Parameters<ExternalContextCreator['create']>;

/** How Nest lists the guards or the interceptors of a handler. */
interface EnhancerList {
  create(...args: unknown[]): unknown[];
}

export const inContextOfResolver =
  <Result>(resolve: (...args: unknown[]) => Result) =>
  (...args: unknown[]): Result => {
    const context = contextOfResolver(args);
    return context && context !== currentContext.getStore()
      ? currentContext.run(context, resolve, ...args)
      : resolve(...args);
  };

/** A reference resolver is a way into a federated schema, so `requireLogin` has to close it. */
const needsChecks = ({ settings }: Runtime, method: object, rules: RouteRules): boolean =>
  needsUser(rules) || rules.usesSession === true || (!!settings.requireLogin && Reflect.hasMetadata(REFERENCE, method));

/**
 * Every resolver is built through this provider of Nest's. A field resolver gets no guards or interceptors unless the
 * app asks for them, so one that has this package's decorators is given this package's, and no others.
 */
export function fitResolvers(creator: ExternalContextCreator, runtime: Runtime): void {
  const guard = new ResolverGuard(runtime);
  const interceptors: EnhancerList = { create: () => [new SessionInterceptor()] };
  const { create, guardsContextCreator: appGuards } = creator as unknown as {
    create: (this: unknown, ...args: CreateArguments) => Resolve;
    guardsContextCreator: EnhancerList;
  };
  const guardAlone: EnhancerList = { create: () => [guard] };
  const guardFirst: EnhancerList = {
    create: (...args) => [guard, ...appGuards.create(...args).filter((other) => !(other instanceof SessionGuard))],
  };

  (creator as { create: unknown }).create = (...args: CreateArguments): Resolve => {
    const [instance, method, name, key, params, contextId, inquirer, options, type] = args;
    if (type !== 'graphql') return create.apply(creator, args);
    const given = options ?? { guards: true, interceptors: true, filters: true };
    const checked = needsChecks(runtime, method, rulesFor(instance.constructor, method));
    const fitted: unknown = Object.assign(
      Object.create(creator),
      { guardsContextCreator: given.guards ? guardFirst : guardAlone },
      given.interceptors ? {} : { interceptorsContextCreator: interceptors },
    );
    const enabled = checked ? { ...given, guards: true, interceptors: true } : given;
    return inContextOfResolver(
      create.call(fitted, instance, method, name, key, params, contextId, inquirer, enabled, type),
    );
  };
}

const passThrough = (_field: unknown, next: () => unknown): unknown => next();

/** Nest calls a field resolver that has no parameter decorators directly, past every check, unless it has middleware. */
export function closeFastPaths(provider: object, runtime: Runtime): void {
  for (const [name, method] of methodsOf(provider)) {
    if (!Reflect.hasMetadata(FIELD, method) && !Reflect.hasMetadata(REFERENCE, method)) continue;
    if (Reflect.hasMetadata(PARAMETERS, provider.constructor, name)) continue;
    if (!needsChecks(runtime, method, rulesFor(provider.constructor, method))) continue;
    // Nest 11 reads it from the instance, where a constructor may have put a bound copy.
    for (const target of [method, Reflect.get(provider, name) as object]) {
      const declared = Reflect.getMetadata(MIDDLEWARE, target) as unknown[] | undefined;
      if (!declared?.length) Reflect.defineMetadata(MIDDLEWARE, [passThrough], target);
    }
  }
}
