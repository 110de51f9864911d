import { messageOf } from '../errors.js';
import { currentContext, type RequestSlot } from '../http/context/request-context.js';
import type { Callback } from './express-session/request-session.types.js';

/** Makes the response report a failure that has no caller to go to. */
export function failResponse(slot: RequestSlot, error: unknown): void {
  const { context } = slot;
  if (!context.headSent) slot.failNextCommit(error);
  else context.runtime.logger.error(`A call on the session failed: ${JSON.stringify(messageOf(error))}`);
}

/**
 * Tells the callback how `work` went. An assignment to `req.session` can throw, as for a value past `maxBytes`, and
 * within a callback that would end the process. It ends the response instead.
 *
 * The callback runs in its own request's async context, also when the call came from a pooled connection's callback.
 */
export function callBack(slot: RequestSlot, work: Promise<unknown>, callback: Callback): void {
  const call = (...outcome: [error?: unknown]): void => currentContext.run(slot.context, callback, ...outcome);
  work
    .then(() => call(), call)
    .catch((error: unknown) => {
      failResponse(slot, error);
      if (!slot.context.headSent) slot.context.res?.end();
    });
}
