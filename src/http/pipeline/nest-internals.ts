import type { CanActivate, NestInterceptor } from '@nestjs/common';
import type { ExternalContextCreator } from '@nestjs/core';
import { LatchkeyError } from '../../errors.js';

// Nest has no public way to do these two things. Identity and access depend on both, so a change in Nest stops the boot.

type Method = (this: unknown, ...args: unknown[]) => unknown;

function memberOf(creator: ExternalContextCreator, name: string, method: string): Record<string, Method> {
  const member = Reflect.get(creator, name) as Record<string, Method> | undefined;
  if (typeof member?.[method] === 'function') return member;
  throw new LatchkeyError(
    'UNSUPPORTED_VERSION',
    `This version of @nestjs/core has no ExternalContextCreator.${name}.${method}(), which Latchkey needs to tell ` +
      'requests apart and to check access. Upgrade nest-latchkey, or go back to the version of Nest that you had.',
  );
}

const interleaving = new WeakSet<object>();

/** Runs a route's handler, with its pipes. */
export type RunHandler = () => Promise<unknown>;

/** An interceptor that needs nothing to follow it, and that can do without Nest's chain when it is the only one. */
export interface OwnInterceptor extends NestInterceptor {
  /** `inChain` runs a handler in the usual way. */
  interceptAlone(
    request: object,
    handler: object,
    run: RunHandler,
    inChain: (run: RunHandler) => Promise<unknown>,
  ): Promise<unknown>;
}

/** Has `between` follow each of a handler's interceptors, whatever their scope and the kind of handler. */
export function interleaveInterceptors(
  creator: ExternalContextCreator,
  between: NestInterceptor,
  isOwn: (interceptor: NestInterceptor | undefined) => interceptor is OwnInterceptor,
): void {
  // Routes, gateways and resolvers each have an instance of this class, and only the resolvers' can be injected.
  const consumer = Object.getPrototypeOf(memberOf(creator, 'interceptorsConsumer', 'intercept')) as {
    intercept: Method;
  };
  if (interleaving.has(consumer)) return;
  interleaving.add(consumer);
  const { intercept } = consumer;
  consumer.intercept = function (given, args, instance, handler, run, type, ...rest) {
    const all = (given ?? []) as NestInterceptor[];
    const list = all.every(isOwn) ? all : all.flatMap((it) => (isOwn(it) ? it : [it, between]));
    const inChain = (next: unknown): Promise<unknown> =>
      intercept.call(this, list, args, instance, handler, next, type, ...rest) as Promise<unknown>;
    const [first] = list;
    if (type !== 'http' || list.length > 1 || !isOwn(first)) return inChain(run);
    return first.interceptAlone(
      Object((args as unknown[])[0]) as object,
      handler as object,
      run as RunHandler,
      inChain,
    );
  };
}

/** A creator that is like Nest's, but that lets the callbacks choose a handler's guards and interceptors. */
export function withEnhancers(
  creator: ExternalContextCreator,
  guards: (usual: () => CanActivate[]) => CanActivate[],
  interceptors: (usual: () => NestInterceptor[]) => NestInterceptor[],
): ExternalContextCreator {
  const choosing = <T>(name: string, choose: (usual: () => T[]) => T[]): object => {
    const usual = memberOf(creator, name, 'create');
    return { [name]: { create: (...args: unknown[]) => choose(() => usual.create?.(...args) as T[]) } };
  };
  return Object.assign(
    Object.create(creator) as ExternalContextCreator,
    choosing('guardsContextCreator', guards),
    choosing('interceptorsContextCreator', interceptors),
  );
}
