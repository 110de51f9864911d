import { IncomingMessage, ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import type { INestApplicationContext } from '@nestjs/common';
import { invalidArgument } from '../errors.js';
import { attachContext } from '../http/context/find-context.js';
import { currentContext, RequestContext } from '../http/context/request-context.js';
import { Runtime } from '../http/context/runtime.js';
import { StoreSetup } from '../module/store-setup.js';

/** A Nest app, or the module that `Test.createTestingModule(…).compile()` gives. */
export type TestApp = Pick<INestApplicationContext, 'get'>;

/** @internal */
export function runtimeOf(app: TestApp): Runtime {
  try {
    return app.get(Runtime, { strict: false });
  } catch {
    throw invalidArgument('The first argument must be a Nest app that imports SessionModule.forRoot().');
  }
}

/**
 * Runs `work` as a handler would run, so that whatever other modules add to a session is there too.
 *
 * @internal
 */
export async function asRequest<T>(
  app: TestApp,
  headers: Record<string, string>,
  work: (context: RequestContext) => Promise<T>,
): Promise<T> {
  const runtime = runtimeOf(app);
  await app.get(StoreSetup, { strict: false }).ready();
  const req = Object.assign(new IncomingMessage(new Socket()), { method: 'GET', url: '/', headers });
  const context = new RequestContext(runtime, req, new ServerResponse(req));
  attachContext(req, context);
  for (const hook of runtime.hooks.opened) hook(context);
  return currentContext.run(context, work, context);
}
