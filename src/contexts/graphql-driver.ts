import { contextOfRequest, withContext } from '../http/context/find-context.js';
import { methodsOf } from '../http/pipeline/provider-methods.js';
import { currentContext, type RequestContext } from '../http/context/request-context.js';
import type { Runtime } from '../http/context/runtime.js';
import { inContextOfResolver } from './graphql-resolvers.js';
import type { SocketOptions } from './graphql-sockets.js';
import type { Schema } from './graphql-subscriptions.js';
import { MessageContext } from './message-context.js';
import type { OpenSockets } from './open-sockets.js';
import { lazily } from '../lazily.js';

const loadSockets = lazily(() => import('./graphql-sockets.js'));
const loadSubscriptions = lazily(() => import('./graphql-subscriptions.js'));

interface DriverOptions {
  path?: string;
  context?: unknown;
  schema?: Schema;
  subscriptions?: { 'graphql-ws'?: SocketOptions | boolean };
}

export interface GraphqlDriver {
  start(options: DriverOptions): Promise<unknown>;
}

/** Goes by its methods, as a bundler may rename the class that is its token. */
export const isGraphqlDriver = (provider: object): provider is GraphqlDriver =>
  ['start', 'mergeDefaultOptions', 'subscriptionWithFilter'].every((name) =>
    methodsOf(provider).some(([other]) => other === name),
  );

/** Has each operation's GraphQL context carry its session, whatever the app's own `context` function leaves out. */
export function fitDriver(driver: GraphqlDriver, runtime: Runtime, sockets: OpenSockets): void {
  const start = driver.start.bind(driver);
  driver.start = async (options) => {
    const { withSocketSessions } = await loadSockets();
    const { guardEvents } = await loadSubscriptions();
    const given = options.subscriptions?.['graphql-ws'];
    if (given) {
      const socketOptions = given === true ? {} : given;
      const context = carrySession(socketOptions.context ?? options.context);
      const fitted = withSocketSessions({ ...socketOptions, context }, runtime, sockets);
      options.subscriptions = { ...options.subscriptions, 'graphql-ws': fitted };
    }
    if (options.schema) {
      guardEvents(options.schema);
      enterContextInFields(options.schema);
    }
    if (typeof options.context === 'function') options.context = carrySession(options.context, options.path);
    return start(options);
  };
}

/** Nest calls some field resolvers directly, and field middleware runs before the others. */
function enterContextInFields(schema: Schema): void {
  for (const [name, type] of Object.entries(schema.getTypeMap())) {
    // All schemas of the process share the types of introspection.
    if (name.startsWith('__')) continue;
    for (const field of Object.values(type.getFields?.() ?? {})) field.resolve &&= inContextOfResolver(field.resolve);
  }
}

function carrySession(given: unknown, path?: string): (...args: unknown[]) => Promise<unknown> {
  return async (...args) => {
    const create = (): unknown => (typeof given === 'function' ? Reflect.apply(given, undefined, args) : given);
    const context = contextOfOperation(args[0]);
    if (!context) return create();
    // The endpoint answers every URL below its path, so `requireLogin` must go by the path itself.
    if (context.res) context.routePath = path;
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
