import { contextOfRequest, withContext } from '../http/find-context.js';
import { currentContext, type RequestContext } from '../http/request-context.js';
import type { Runtime } from '../http/runtime.js';
import { withSocketSessions, type SocketOptions } from './graphql-sockets.js';
import { guardEvents, type Schema } from './graphql-subscriptions.js';
import { MessageContext } from './message-context.js';
import type { OpenSockets } from './open-sockets.js';

interface DriverOptions {
  context?: unknown;
  schema?: Schema;
  subscriptions?: { 'graphql-ws'?: SocketOptions | boolean };
}

export interface GraphqlDriver {
  start(options: DriverOptions): Promise<unknown>;
}

/** Has each operation's GraphQL context carry its session, whatever the app's own `context` function leaves out. */
export function fitDriver(driver: GraphqlDriver, runtime: Runtime, sockets: OpenSockets): void {
  const start = driver.start.bind(driver);
  driver.start = (options) => {
    const given = options.subscriptions?.['graphql-ws'];
    if (given) {
      const socketOptions = given === true ? {} : given;
      const context = carrySession(socketOptions.context ?? options.context);
      const fitted = withSocketSessions({ ...socketOptions, context }, runtime, sockets);
      options.subscriptions = { ...options.subscriptions, 'graphql-ws': fitted };
    }
    if (options.schema) guardEvents(options.schema);
    if (typeof options.context === 'function') options.context = carrySession(options.context);
    return start(options);
  };
}

function carrySession(given: unknown): (...args: unknown[]) => Promise<unknown> {
  return async (...args) => {
    const create = (): unknown => (typeof given === 'function' ? Reflect.apply(given, undefined, args) : given);
    const context = contextOfOperation(args[0]);
    if (!context) return create();
    const value = (await currentContext.run(context, create)) ?? {};
    if (typeof value !== 'object') return value;
    const { req } = value as { req?: object };
    if (context instanceof MessageContext && req) context.appRequest = req;
    return withContext(value, context);
  };
}

/** Express gives `{ req, res }`, Fastify its request, and graphql-ws its connection. */
function contextOfOperation(first: unknown): RequestContext | undefined {
  const { req: request = Object(first) as object, extra } = Object(first) as { req?: object; extra?: unknown };
  const current = currentContext.getStore();
  if (extra && current instanceof MessageContext) return current;
  const context = contextOfRequest(request);
  if (context) context.request = request;
  return context;
}
