import type { IncomingMessage } from 'node:http';
import type { ExecutionContext } from '@nestjs/common';
import { LatchkeyError } from '../errors.js';
import { currentContext, type RequestContext } from './request-context.js';
import { rawOf, type AppRequest } from './request-facts.js';

const CONTEXT = Symbol('latchkey.context');
type Carrier = Partial<Record<typeof CONTEXT, RequestContext>>;

export function attachContext(req: IncomingMessage, context: RequestContext): void {
  (req as Carrier)[CONTEXT] = context;
}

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
  return type === 'ws' ? contextOfMessage(execution.getArgByIndex(0)) : undefined;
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
  const context = carried(third) ?? carried(second) ?? currentContext.getStore();
  // A driver that serves a socket from within its HTTP handshake would see that session for ever, from any origin.
  return context?.res && /websocket/i.test(context.req.headers.upgrade ?? '') ? undefined : context;
}

/** A callback of some pool can run in another's async context, so the client has to match. */
function contextOfMessage(client: unknown): RequestContext | undefined {
  const context = currentContext.getStore();
  return context && 'client' in context && context.client === client ? context : undefined;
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
