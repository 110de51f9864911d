import type { Engine } from './engine.js';
import { keyOf } from './ids.js';
import { enforceSessionLimit, sessionLimitFor } from './limit.js';
import type { SessionMeta } from './records/stored-session.js';
import { about } from './session-events.js';
import type { SessionState } from './session-state.js';
import { newMeta } from './working-copy.js';

/** A login that parallel requests all arrive at, as when ten tabs bring one remember-me cookie. */
export interface SharedLogin {
  /** A secret that each of the requests can derive. It is cut to `idLength`. */
  readonly id: string;
  readonly userId: string;
  readonly notes: SessionMeta['notes'];
  /** The client may never have been told what replaced this id, so the marker that keeps the id dead gives way. */
  readonly mayRevive?: boolean;
  /** Picks the user's earlier sessions whose cookie the browser has lost. */
  readonly replaces: (session: SessionMeta) => boolean;
}

/** The requests share one session, and so cannot push each other past a cap. Says whether this one created it. */
export async function openSharedLogin(state: SessionState, shared: SharedLogin): Promise<boolean> {
  const { engine, host, stored: guest } = state;
  const { records, settings, events } = engine;
  const id = shared.id.slice(0, settings.idLength);
  const limit = await sessionLimitFor(engine, host, { userId: shared.userId, notes: shared.notes });
  const contents = {
    // A cookie proves no device, so this login offers no binding.
    meta: {
      ...newMeta(engine),
      ...host.client(),
      ...host.bindingOfLogin(false),
      userId: shared.userId,
      notes: shared.notes,
    },
    data: guest?.data ?? engine.defaults,
  };
  let created = await records.create(keyOf(id), contents);
  if (!created) {
    await state.load(id);
    // It has timed out already, and the load has removed it.
    if (!state.stored && !state.hasReplacedId) {
      if (shared.mayRevive) await records.claim(keyOf(id));
      created = await records.create(keyOf(id), contents);
    }
    if (!created && !state.stored) await state.load(id);
  }
  if (created) state.switchTo(id, created);
  if (state.stored) state.issueSharedId();
  if (!created) return false;
  if (guest) await engine.store.delete(guest.key);
  await dropReplaced(engine, shared, created.meta);
  events.emit('created', { ...about(created.meta), id });
  await enforceSessionLimit(engine, created, limit);
  events.emit('login', { ...about(created.meta), id });
  return true;
}

/** They go without the `ending` hooks, which would also end what the new session was restored from. */
async function dropReplaced(engine: Engine, shared: SharedLogin, { handle }: SessionMeta): Promise<void> {
  for (const { key, meta } of await engine.records.listFor(shared.userId)) {
    if (!shared.replaces(meta) || meta.handle === handle) continue;
    if (await engine.store.delete(key)) engine.events.emit('destroyed', { ...about(meta), reason: 'login' });
  }
}
