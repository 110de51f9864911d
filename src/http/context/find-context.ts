import type { IncomingMessage } from 'node:http';
import type { ExecutionContext } from '@nestjs/common';
import { LatchkeyError } from '../../errors.js';
import { currentContext, type RequestContext } from './request-context.js';
import { rawOf, type AppRequest } from './request-facts.js';

// A callback of a pooled connection runs in the async context of the request that opened the connection. So code that
// has a request in hand finds the context here, and enters it with `inContext()` before it hands over to the app.

const CONTEXT = Symbol('latchkey.context');
type Carrier = Partial<Record<typeof CONTEXT, RequestContext>>;

export function attachContext(req: IncomingMessage, context: RequestContext): void {
  (req as Carrier)[CONTEXT] = context;
}

export const inContext = <T>(context: RequestContext | undefined, work: () => T): T =>
  currentContext.getStore() === context ? work() : currentContext.run(context, work);

/** Takes Node's request or the framework's. */
export const contextOfRequest = (request: object): RequestContext | undefined => (rawOf(request) as Carrier)[CONTEXT];

/** None where there is no session, as in a microservice's handler. */
export function contextOf(execution: ExecutionContext): RequestContext | undefined {
  const type = execution.getType<string>();
  if (type === 'http') {
    // Other libraries' handlers pass for HTTP too, with anything as their first argument.
    const request = execution.getArgByIndex<AppRequest | null | undefined>(0);
    const context = request ? contextOfRequest(request) : undefined;
    if (request && context) context.request = request;
    return context;
  }
  if (type === 'graphql') return contextOfResolver(execution.getArgs());
  return type === 'ws' ? contextOfMessage(execution.getArgs()) : undefined;
}

/** A copy of a GraphQL context that carries the session. The app's own object may be one for all requests. */
export const withContext = (value: object, context: RequestContext): object =>
  Object.assign(Object.create(Object.getPrototypeOf(value) as object | null) as object, value, { [CONTEXT]: context });

export function replaceContext(value: object, context: RequestContext): void {
  if (CONTEXT in value) (value as Carrier)[CONTEXT] = context;
}

/** The GraphQL context is a resolver's third argument, and a reference resolver's second. */
export function contextOfResolver([, second, third]: readonly unknown[]): RequestContext | undefined {
  const carried = (value: unknown): RequestContext | undefined => (value as Carrier | null | undefined)?.[CONTEXT];
  const { req } = Object(third) as { req?: object };
  // Only a schema that the app runs by itself comes with no request.
  const context = carried(third) ?? carried(second) ?? (req && contextOfRequest(req)) ?? currentContext.getStore();
  // A driver that serves a socket from within its HTTP handshake would see that session for ever, from any origin.
  return context?.res && /websocket/i.test(context.req.headers.upgrade ?? '') ? undefined : context;
}

const messages = new WeakMap<object, RequestContext>();

/** A message has no request. Its first guard still runs in its context, and Nest gives the rest the same arguments. */
function contextOfMessage(args: readonly unknown[]): RequestContext | undefined {
  const context = messages.get(args) ?? currentContext.getStore();
  if (!context || !('client' in context) || context.client !== args[0]) return undefined;
  messages.set(args, context);
  return context;
}

export const noRequest = (): LatchkeyError =>
  new LatchkeyError(
    'NO_REQUEST',
    'There is no request here, so there is no session. Use it while a request is handled, in an app that imports ' +
      'SessionModule.forRoot(). Other sessions are reached through SessionRegistry.',
  );

export function requireContext(): RequestContext {
  const context = currentContext.getStore();
  if (!context) throw noRequest();
  return context;
}
