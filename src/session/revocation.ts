import type { Engine } from './engine.js';
import type { SessionMeta } from './records/stored-session.js';
import { about, type EndReason } from './session-events.js';

/**
 * Ends the user's sessions that `chosen` picks, and says how many. It deletes whatever the version, so that a stream of
 * writes cannot hold it off, and lists again until none is left, as a session may have moved to a new id meanwhile.
 */
export async function endSessions(
  engine: Engine,
  userId: string,
  reason: EndReason,
  chosen: (meta: SessionMeta) => boolean,
): Promise<number> {
  const ended = new Set<string>();
  for (;;) {
    const sessions = (await engine.records.listFor(userId)).filter(({ meta }) => chosen(meta));
    if (sessions.length === 0) return ended.size;
    for (const session of sessions) {
      const { key, meta } = session;
      await engine.announceEnd(meta, reason);
      const isRemoved = await (reason === 'limit' ? engine.records.pushOut(session) : engine.store.delete(key));
      if (!isRemoved || ended.has(meta.handle)) continue;
      ended.add(meta.handle);
      engine.events.emit('destroyed', { ...about(meta), reason });
    }
  }
}

/** One entry for each live session: one that is moving to a new id has two records for a moment. */
export async function liveSessionsOf(engine: Engine, userId: string): Promise<SessionMeta[]> {
  const live = (await engine.records.listFor(userId)).filter((session) => engine.records.isLive(session));
  return [...new Map(live.map(({ meta }) => [meta.handle, meta])).values()];
}
