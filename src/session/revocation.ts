import type { Engine } from './engine.js';
import type { SessionMeta, StoredSession } from './records/stored-session.js';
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
    for (const { key, meta } of sessions) {
      await engine.announceEnd(meta, reason);
      if (!(await engine.store.delete(key)) || ended.has(meta.handle)) continue;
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

const byLogin = (a: SessionMeta, b: SessionMeta): number => a.createdAt - b.createdAt || (a.handle < b.handle ? -1 : 1);

/** Ends the least recently used of the earlier logins first. Parallel logins end by age, so two cannot end each other. */
export async function enforceSessionLimit(engine: Engine, { meta: own }: StoredSession): Promise<void> {
  const limit = engine.settings.maxSessionsPerUser;
  if (limit === undefined || own.userId === undefined) return;
  const all = await liveSessionsOf(engine, own.userId);
  if (all.length <= limit) return;
  const isEarlier = (meta: SessionMeta): boolean => meta.handle !== own.handle && byLogin(meta, own) < 0;
  const inLine = [
    ...all.filter(isEarlier).sort((a, b) => a.touchedAt - b.touchedAt || byLogin(a, b)),
    ...all.filter((meta) => !isEarlier(meta)).sort(byLogin),
  ];
  const surplus = new Set(inLine.slice(0, all.length - limit).map(({ handle }) => handle));
  await endSessions(engine, own.userId, 'limit', ({ handle }) => surplus.has(handle));
}
