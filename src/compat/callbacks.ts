import { messageOf } from '../errors.js';
import type { SessionSlot } from '../http/session-slot.js';
import type { Callback } from './face/face.types.js';

/** Makes the response report a failure that has no caller to go to. */
export function failResponse(slot: SessionSlot, error: unknown): void {
  const { context } = slot;
  if (!context.headSent) slot.unreported = { error };
  else context.runtime.logger.error(`A call on the session failed: ${JSON.stringify(messageOf(error))}`);
}

/**
 * Tells the callback how `work` went. An assignment to `req.session` can throw, as for a value past `maxBytes`, and
 * within a callback that would end the process. It ends the response instead.
 */
export function callBack(slot: SessionSlot, work: Promise<unknown>, callback: Callback): void {
  work
    .then(() => callback(), callback)
    .catch((error: unknown) => {
      failResponse(slot, error);
      if (!slot.context.headSent) slot.context.res?.end();
    });
}
