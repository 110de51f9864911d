import type { IncomingMessage, ServerResponse } from 'node:http';
import { attachContext, contextOfRequest } from '../context/find-context.js';
import { currentContext, RequestContext } from '../context/request-context.js';
import { ResponseGate } from '../response/response-gate.js';
import type { Runtime } from '../context/runtime.js';
import { rewriteResponse } from '../response/response-rewriting.js';

export type Middleware = (req: IncomingMessage, res: ServerResponse, next: (error?: unknown) => void) => void;

/** Opens the request's context and loads its session. Running it a second time only re-enters the context. */
export function sessionMiddleware(runtime: Runtime): Middleware {
  return (req, res, next) => {
    const context = contextOfRequest(req) ?? openContext(runtime, req, res);
    currentContext.run(context, () => {
      if (runtime.deviceBinding?.serve(context)) return;
      const loading = runtime.settings.autoStart && !context.isExcluded ? context.main.ensureLoaded() : undefined;
      if (loading) void loading.then(() => next());
      else next();
    });
  };
}

function openContext(runtime: Runtime, req: IncomingMessage, res: ServerResponse): RequestContext {
  const context = new RequestContext(runtime, req, res);
  attachContext(req, context);
  // Beneath the gate, so that it sees the response once the session has its id.
  if (runtime.rewriteHtml) rewriteResponse(context, res, runtime.rewriteHtml);
  new ResponseGate(context, res);
  for (const hook of runtime.hooks.opened) hook(context);
  return context;
}
