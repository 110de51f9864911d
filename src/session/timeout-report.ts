import type { Data } from './data/values.js';
import type { StoredSession } from './records/stored-session.js';
import { about } from './session-events.js';
import type { SessionState } from './session-state.js';

/** `state` is the new session that has taken the place of `expired`. */
export function reportTimeout(state: SessionState, expired: StoredSession, oldId: string): void {
  const { events, codec } = state.engine;
  let data: Data = {};
  try {
    data = codec.decode(expired.data);
  } catch {
    // Its serializer may have been retired since, which must not fail the visitor's new session.
  }
  events.emit('beforeTimeout', { ...about(expired.meta), oldId, data });
  events.emit('afterTimeout', { ...about(expired.meta), oldId, newId: state.id });
}
