import type { ExternalContextCreator } from '@nestjs/core';
import { isPlainField } from '../auth/plain-field.js';
import { accessGuard } from '../http/pipeline/access.guard.js';
import { contextOfResolver, inContext } from '../http/context/find-context.js';
import { withEnhancers } from '../http/pipeline/nest-internals.js';
import { methodsOf } from '../http/pipeline/provider-methods.js';
import { needsUser, rulesFor, type RouteRules } from '../http/context/route-rules.js';
import type { Runtime } from '../http/context/runtime.js';
import { SessionGuard } from '../http/pipeline/session.guard.js';
import { SessionInterceptor } from '../http/pipeline/session.interceptor.js';
import { ResolverGuard } from './resolver.guard.js';

// The names under which @nestjs/graphql files what its decorators say.
const FIELD = 'graphql:resolve_property';
const REFERENCE = 'graphql:resolve_reference';
const MIDDLEWARE = 'graphql:field_resolver_middleware';
const PARAMETERS = '__routeArguments__';

type Resolve = (...args: unknown[]) => unknown;
type CreateArguments = Parameters<ExternalContextCreator['create']>;

export const inContextOfResolver =
  <Result>(resolve: (...args: unknown[]) => Result) =>
  (...args: unknown[]): Result =>
    inContext(contextOfResolver(args), () => resolve(...args));

const hasRules = (rules: RouteRules): boolean => needsUser(rules) || rules.usesSession === true;

/**
 * Every resolver is built through this provider of Nest's. A field resolver gets no guards or interceptors unless the
 * app asks for them, so one that has to be checked is given this package's, and no others.
 */
export function fitResolvers(creator: ExternalContextCreator, runtime: Runtime): void {
  const guard = new ResolverGuard(runtime);
  const { create } = creator as { create: (this: unknown, ...args: CreateArguments) => Resolve };

  (creator as { create: unknown }).create = (...args: CreateArguments): Resolve => {
    const [instance, method, name, key, params, contextId, inquirer, options, type] = args;
    if (type !== 'graphql') return create.apply(creator, args);
    const given = options ?? { guards: true, interceptors: true, filters: true };
    const fitted = withEnhancers(
      creator,
      (usual) => [guard, ...(given.guards ? usual().filter((it) => !(it instanceof SessionGuard)) : []), accessGuard],
      (usual) => (given.interceptors ? usual() : [new SessionInterceptor()]),
    );
    const build = (enabled: typeof given): Resolve =>
      create.call(fitted, instance, method, name, key, params, contextId, inquirer, enabled, type);
    const buildChecked = (): Resolve => build({ ...given, guards: true, interceptors: true });
    if (hasRules(rulesFor(instance.constructor, method))) return inContextOfResolver(buildChecked());
    const usual = build(given);
    if (given.guards || !runtime.settings.requireLogin) return inContextOfResolver(usual);
    // A reference resolver, or a field resolver of a root type, is a way into the schema that has to be closed.
    let checked: Resolve | undefined;
    return inContextOfResolver((...values) => (isPlainField(values) ? usual : (checked ??= buildChecked()))(...values));
  };
}

const passThrough = (_field: unknown, next: () => unknown): unknown => next();

/** Nest calls a field resolver that has no parameter decorators directly, past every check, unless it has middleware. */
export function closeFastPaths(provider: object, runtime: Runtime): void {
  for (const [name, method] of methodsOf(provider)) {
    if (!Reflect.hasMetadata(FIELD, method) && !Reflect.hasMetadata(REFERENCE, method)) continue;
    if (Reflect.hasMetadata(PARAMETERS, provider.constructor, name)) continue;
    if (!runtime.settings.requireLogin && !hasRules(rulesFor(provider.constructor, method))) continue;
    // Nest 11 reads it from the instance, where a constructor may have put a bound copy.
    for (const target of [method, Reflect.get(provider, name) as object]) {
      const declared = Reflect.getMetadata(MIDDLEWARE, target) as unknown[] | undefined;
      if (!declared?.length) Reflect.defineMetadata(MIDDLEWARE, [passThrough], target);
    }
  }
}
