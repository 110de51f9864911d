import type { IncomingMessage } from 'node:http';
import type { ExecutionContext } from '@nestjs/common';
import { LatchkeyError } from '../errors.js';
import { currentContext, type RequestContext } from './request-context.js';
import type { AppRequest } from './request-facts.js';

const CONTEXT = Symbol('latchkey.context');
type Carrier = Partial<Record<typeof CONTEXT, RequestContext>>;

export function attachContext(req: IncomingMessage, context: RequestContext): void {
  (req as Carrier)[CONTEXT] = context;
}

/** Takes Node's request or the framework's. */
export const contextOfRequest = (request: object): RequestContext | undefined =>
  (((request as AppRequest).raw ?? request) as Carrier)[CONTEXT];

/** None where there is no session, as in a microservice's handler. */
export function contextOf(execution: ExecutionContext): RequestContext | undefined {
  if (execution.getType() !== 'http') return undefined;
  const request = execution.getArgByIndex<AppRequest>(0);
  const context = contextOfRequest(request);
  if (context) context.request = request;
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
