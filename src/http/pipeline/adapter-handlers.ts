import { RequestMethod } from '@nestjs/common';
import type { AbstractHttpAdapter } from '@nestjs/core';
import { contextOfRequest, inContext } from '../context/find-context.js';
import type { Runtime } from '../context/runtime.js';

type Handler = (...args: unknown[]) => unknown;

const ROUTE_METHODS = Object.keys(RequestMethod)
  .filter((key) => Number.isNaN(Number(key)))
  .map((key) => key.toLowerCase());

const wrapped = new WeakSet<AbstractHttpAdapter>();

/**
 * Middleware may call `next()` from a pooled connection's callback, which runs in another request's async context. So
 * each handler that is registered through the adapter enters its own request's context. A route also notes its path.
 */
export function wrapAdapterHandlers(adapter: AbstractHttpAdapter, runtime: Runtime): void {
  if (wrapped.has(adapter)) return;
  wrapped.add(adapter);
  const methods = adapter as unknown as Partial<Record<string, Handler>>;
  const mapArguments = (name: string, map: (args: unknown[]) => unknown[]): void => {
    const method = methods[name];
    if (method) methods[name] = (...args) => method.apply(adapter, map(args));
  };

  for (const name of ROUTE_METHODS) {
    mapArguments(name, (args) => {
      const path = typeof args[0] === 'string' ? args[0] : undefined;
      if (path !== undefined) runtime.routePaths.add(path);
      return args.map((arg) => wrap(arg, 0, path));
    });
  }
  mapArguments('use', (args) => args.map(wrapMiddleware));
  mapArguments('setNotFoundHandler', (args) => args.map((arg) => wrap(arg, 0)));
  mapArguments('setErrorHandler', (args) => args.map((arg) => wrap(arg, 1)));

  const createFactory = adapter.createMiddlewareFactory.bind(adapter);
  adapter.createMiddlewareFactory = async (method) => {
    const register = await createFactory(method);
    return (path, middleware): unknown => register(path, wrap(middleware, 0));
  };
}

/** Express takes lists of middleware, and gives one with four parameters an error before the request. */
function wrapMiddleware(middleware: unknown): unknown {
  if (Array.isArray(middleware)) return middleware.map(wrapMiddleware);
  return wrap(middleware, typeof middleware === 'function' && middleware.length === 4 ? 1 : 0);
}

/** Gives a proxy with the same metadata, as the frameworks read a handler's name, length and properties. */
function wrap<T>(handler: T, requestAt: number, routePath?: string): T {
  if (typeof handler !== 'function') return handler;
  const proxy = new Proxy(handler, {
    apply(target, self, args: unknown[]) {
      const request = args[requestAt] as object;
      const context = contextOfRequest(request);
      if (context && routePath !== undefined) context.routePath = routePath;
      // What comes next may have been registered past the adapter, as Apollo's handler is.
      const next = args[requestAt + 2];
      if (typeof next === 'function') {
        args[requestAt + 2] = (signal: unknown) =>
          inContext(contextOfRequest(request), () => (next as Handler)(signal));
      }
      return inContext(context, (): unknown => Reflect.apply(target, self, args));
    },
  });
  for (const key of Reflect.getMetadataKeys(handler)) {
    Reflect.defineMetadata(key, Reflect.getMetadata(key, handler), proxy);
  }
  return proxy;
}
