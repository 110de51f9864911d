import { RequestMethod } from '@nestjs/common';
import type { AbstractHttpAdapter } from '@nestjs/core';
import { contextOfRequest, inContext } from '../context/find-context.js';
import type { Runtime } from '../context/runtime.js';

type Handler = (...args: unknown[]) => unknown;

const ROUTE_METHODS = Object.keys(RequestMethod).filter((key) => Number.isNaN(Number(key)));

const FASTIFY_REQUEST_HOOKS: unknown[] = [
  ...['onRequest', 'preParsing', 'preValidation', 'preHandler', 'preSerialization', 'onSend', 'onResponse'],
  ...['onError', 'onTimeout', 'onRequestAbort'],
];

const wrapped = new WeakSet<object>();

/**
 * Middleware may call `next()` from a pooled connection's callback, which runs in another request's async context. So
 * each handler that is registered through the adapter enters its own request's context. A route also notes its path.
 */
export function wrapAdapterHandlers(adapter: AbstractHttpAdapter, runtime: Runtime): void {
  if (wrapped.has(adapter)) return;
  wrapped.add(adapter);

  for (const method of ROUTE_METHODS) {
    mapArguments(adapter, method.toLowerCase(), (args) => {
      const path = typeof args[0] === 'string' ? args[0] : undefined;
      if (path !== undefined) runtime.routes.push({ method, path, handler: Object(args.at(-1)) as object });
      return args.map((arg) => wrap(arg, 0, path));
    });
  }
  mapArguments(adapter, 'use', (args) => args.map(wrapMiddleware));
  mapArguments(adapter, 'setNotFoundHandler', (args) => args.map((arg) => wrap(arg, 0)));
  mapArguments(adapter, 'setErrorHandler', (args) => args.map((arg) => wrap(arg, 1)));
  if (adapter.getType() === 'fastify') {
    // A plugin's instance inherits the method.
    mapArguments(adapter.getInstance(), 'addHook', ([name, hook]) => [
      name,
      FASTIFY_REQUEST_HOOKS.includes(name) ? wrap(hook, 0) : hook,
    ]);
  }

  const createFactory = adapter.createMiddlewareFactory.bind(adapter);
  adapter.createMiddlewareFactory = async (method) => {
    const register = await createFactory(method);
    return (path, middleware): unknown => register(path, wrap(middleware, 0));
  };
}

function mapArguments(owner: object, name: string, map: (args: unknown[]) => unknown[]): void {
  const methods = owner as Partial<Record<string, Handler>>;
  const method = methods[name];
  if (!method) return;
  methods[name] = function (this: unknown, ...args) {
    return method.apply(this ?? owner, map(args));
  };
}

/** For middleware that enters the right context itself, and calls `next()` in it. */
export function needingNoWrapper<T extends object>(middleware: T): T {
  wrapped.add(middleware);
  return middleware;
}

/** Express takes lists of middleware, and gives one with four parameters an error before the request. */
function wrapMiddleware(middleware: unknown): unknown {
  if (Array.isArray(middleware)) return middleware.map(wrapMiddleware);
  return wrap(middleware, typeof middleware === 'function' && middleware.length === 4 ? 1 : 0);
}

/** An `express.Router()`, or one of its routes. */
interface Stacked {
  stack?: { handle?: unknown; route?: Stacked }[];
}

function wrapLayers({ stack }: Stacked): void {
  if (!Array.isArray(stack)) return;
  for (const layer of stack) {
    if (layer.route) wrapLayers(layer.route);
    else if (typeof layer.handle === 'function' && !wrapped.has(layer)) {
      layer.handle = wrapMiddleware(layer.handle);
      wrapped.add(layer);
    }
  }
}

/** Gives a proxy with the same metadata, as the frameworks read a handler's name, length and properties. */
function wrap<T>(handler: T, requestAt: number, routePath?: string): T {
  if (typeof handler !== 'function' || wrapped.has(handler)) return handler;
  // A router may be filled after it is mounted, so its layers are wrapped at its first request.
  let isFirstCall = true;
  const proxy = new Proxy(handler, {
    apply(target, self, args: unknown[]) {
      if (isFirstCall) wrapLayers(target as Stacked);
      isFirstCall = false;
      const request = args[requestAt] as object;
      const context = contextOfRequest(request);
      if (context && routePath !== undefined) context.routePath = routePath;
      // What comes next may have been registered past the adapter, as Apollo's handler is.
      const next = args.at(-1);
      if (typeof next === 'function') {
        args[args.length - 1] = (...outcome: unknown[]) =>
          inContext(contextOfRequest(request), () => (next as Handler)(...outcome));
      }
      return inContext(context, (): unknown => Reflect.apply(target, self, args));
    },
  });
  for (const key of Reflect.getMetadataKeys(handler)) {
    Reflect.defineMetadata(key, Reflect.getMetadata(key, handler), proxy);
  }
  return proxy;
}
