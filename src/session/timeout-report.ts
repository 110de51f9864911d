import type { Data } from './data/values.js';
import type { Engine } from './engine.js';
import type { StoredSession } from './records/stored-session.js';
import { about } from './session-events.js';

/** `newId` is that of the new session that has taken the place of `expired`. */
export function reportTimeout({ events, codec }: Engine, expired: StoredSession, oldId: string, newId: string): void {
  let data: Data = {};
  try {
    data = codec.decode(expired.data);
  } catch {
    // Its serializer may have been retired since, which must not fail the visitor's new session.
  }
  events.emit('beforeTimeout', { ...about(expired.meta), oldId, data });
  events.emit('afterTimeout', { ...about(expired.meta), oldId, newId });
}
