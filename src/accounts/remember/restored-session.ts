import type { SessionState } from '../../session/session-state.js';
import type { Engine } from '../../session/engine.js';
import { keyOf } from '../../session/ids.js';
import type { SessionMeta } from '../../session/records/stored-session.js';
import { enforceSessionLimit } from '../../session/revocation.js';
import { about } from '../../session/session-events.js';
import { newMeta } from '../../session/working-copy.js';
import { chainOf, derive, type Chain } from './chain-table.js';

/**
 * Opens the session that `spentToken` was exchanged for. Every tab that brings the token arrives at the same id, so ten
 * tabs share one session and cannot push each other past a cap. Says whether this request created it.
 */
export async function openRestoredSession(state: SessionState, chain: Chain, spentToken: string): Promise<boolean> {
  const { engine, host, stored: guest } = state;
  const { records, settings, events } = engine;
  const id = (derive(spentToken, chain.salt, 'session') + derive(spentToken, chain.id, 'session')).slice(
    0,
    settings.idLength,
  );
  const identity = { userId: chain.accountId, notes: { stamp: chain.stamp, remember: chain.id } };
  const contents = {
    meta: { ...newMeta(engine), ...host.client(), ...identity },
    data: guest?.data ?? engine.defaults,
  };
  let created = await records.create(keyOf(id), contents);
  if (!created) {
    await state.load(id);
    // It has timed out already, and the load has removed it.
    if (!state.stored && !state.straggler) created = await records.create(keyOf(id), contents);
    if (!created && !state.stored) await state.load(id);
  }
  if (created) state.become(id, created);
  if (state.stored) state.delivery = 'issue';
  if (!created) return false;
  if (guest) await engine.store.delete(guest.key);
  await dropEarlierSessions(engine, chain, created.meta);
  events.emit('created', { ...about(created.meta), id });
  await enforceSessionLimit(engine, created);
  events.emit('login', { ...about(created.meta), id });
  return true;
}

/** The browser has lost their cookie. They go without the `ending` hooks, which would end the chain too. */
async function dropEarlierSessions(engine: Engine, chain: Chain, { handle }: SessionMeta): Promise<void> {
  for (const { key, meta } of await engine.records.listFor(chain.accountId)) {
    if (chainOf(meta) !== chain.id || meta.handle === handle) continue;
    if (await engine.store.delete(key)) engine.events.emit('destroyed', { ...about(meta), reason: 'login' });
  }
}
