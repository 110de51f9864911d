import type { RequestSlot } from '../http/context/request-context.js';
import type { SessionState } from '../session/session-state.js';

/**
 * Reads the session, or gives nothing if that fails after the response has left. Loggers read `req.session` and
 * `req.user` in the response's listeners, where an exception would end the process.
 */
export function readQuietlyIfLate(slot: RequestSlot): SessionState | undefined {
  try {
    return slot.read();
  } catch (error) {
    const { res } = slot.context;
    if (res && (res.writableFinished || res.destroyed)) return undefined;
    throw error;
  }
}
