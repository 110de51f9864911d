import { inBatches } from '../in-batches.js';
import type { Engine } from './engine.js';
import type { SessionMeta, StoredSession } from './records/stored-session.js';
import { about, type EndReason } from './session-events.js';

/** So many sessions are announced and removed together. */
const BATCH = 2_500;
/** A marker takes statements of its own, and only a limit that was lowered pushes out more sessions than this. */
const MOST_MARKED = 10;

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
    for (const batch of inBatches(sessions, BATCH)) {
      await engine.announceEnd(
        batch.map(({ meta }) => meta),
        reason,
      );
      for await (const { meta } of reason === 'limit' ? pushOut(engine, batch) : remove(engine, batch)) {
        if (ended.has(meta.handle)) continue;
        ended.add(meta.handle);
        engine.events.emit('destroyed', { ...about(meta), reason });
      }
    }
  }
}

/** Yields the sessions that this call has removed. */
async function* remove({ store }: Engine, sessions: StoredSession[]): AsyncGenerator<StoredSession> {
  if (sessions.length > 1 && store.supports('deleteMany')) {
    const removed = new Set(await store.deleteMany(sessions.map(({ key }) => key)));
    yield* sessions.filter(({ key }) => removed.has(key));
  } else for (const session of sessions) if (await store.delete(session.key)) yield session;
}

/** As `remove()`. Those that were used last leave a marker, which tells their client why. */
async function* pushOut(engine: Engine, sessions: StoredSession[]): AsyncGenerator<StoredSession> {
  const byUse = [...sessions].sort((a, b) => a.meta.touchedAt - b.meta.touchedAt);
  yield* remove(engine, byUse.slice(0, -MOST_MARKED));
  for (const session of byUse.slice(-MOST_MARKED)) if (await engine.records.pushOut(session)) yield session;
}

/** One entry for each live session: one that is moving to a new id has two records for a moment. */
export async function liveSessionsOf(engine: Engine, userId: string): Promise<SessionMeta[]> {
  const live = (await engine.records.listFor(userId)).filter((session) => engine.records.isLive(session));
  return [...new Map(live.map(({ meta }) => [meta.handle, meta])).values()];
}
