import type { Engine, NewLogin } from './engine.js';
import type { SessionMeta, StoredSession } from './records/stored-session.js';
import { endSessions, liveSessionsOf } from './revocation.js';
import type { SessionHost } from './session-host.js';

/** How many sessions the user may have. Ask before the login is stored, so that a failure leaves none. */
export async function sessionLimitFor(engine: Engine, host: SessionHost, login: Partial<NewLogin>): Promise<number> {
  const { userId } = login;
  return userId === undefined ? Infinity : engine.hooks.sessionLimit({ ...login, userId }, host);
}

const byLogin = (a: SessionMeta, b: SessionMeta): number => a.createdAt - b.createdAt || (a.handle < b.handle ? -1 : 1);

/** Ends the least recently used of the earlier logins first. Parallel logins end by age, so two cannot end each other. */
export async function enforceSessionLimit(engine: Engine, { meta: own }: StoredSession, limit: number): Promise<void> {
  if (limit === Infinity || own.userId === undefined) return;
  const { countsToLimit = () => true } = engine.hooks;
  const all = (await liveSessionsOf(engine, own.userId)).filter((meta) => countsToLimit(meta, own));
  if (all.length <= limit) return;
  const isEarlier = (meta: SessionMeta): boolean => meta.handle !== own.handle && byLogin(meta, own) < 0;
  const inLine = [
    ...all.filter(isEarlier).sort((a, b) => a.touchedAt - b.touchedAt || byLogin(a, b)),
    ...all.filter((meta) => !isEarlier(meta)).sort(byLogin),
  ];
  const surplus = new Set(inLine.slice(0, all.length - limit).map(({ handle }) => handle));
  await endSessions(engine, own.userId, 'limit', ({ handle }) => surplus.has(handle));
}
