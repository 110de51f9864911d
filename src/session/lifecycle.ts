import { hasCode, invalidArgument, sessionEnded } from '../errors.js';
import { pick } from './data/values.js';
import { keyOf, randomToken } from './ids.js';
import { KeptData } from './kept-data.js';
import type { KeptSource } from './kept-source.js';
import { enforceSessionLimit, sessionLimitFor } from './limit.js';
import { loginThatEnded } from './records/session-records.js';
import type { SessionContents, SessionMeta, StoredSession } from './records/stored-session.js';
import { mergeWithFirstLogin, repeatLogin } from './repeated-login.js';
import { about } from './session-events.js';
import type { SessionState } from './session-state.js';
import { newMeta } from './working-copy.js';

// The steps that change a session's id or user. Each is run through `state.inOrder()`.

export type UserId = string | number | bigint;

export function toUserId(userId: unknown): string {
  const valid = typeof userId === 'string' ? userId !== '' : Number.isFinite(userId) || typeof userId === 'bigint';
  if (valid) return String(userId);
  throw invalidArgument(`A user id must be a non-empty string or a number, but got a value of type ${typeof userId}.`);
}

/** Only one request may be given a `successor`, as a second would undo the first one's copy. */
export async function regenerate(
  state: SessionState,
  deleteOld: boolean,
  successor?: { id: string; edit: (current: SessionContents) => SessionContents },
): Promise<void> {
  const { records, settings, events } = state.engine;
  if (!state.stored) {
    state.dropId();
    return;
  }
  // A client that cannot be told of a successor is given it later.
  if (!successor) state.host.assertCanIssue();
  await state.commit();
  const [base, oldId, newId] = [state.stored, state.id, successor?.id ?? randomToken(settings.idLength)];
  const key = keyOf(newId, state.host.scope);
  // If a parallel request has replaced the id already, a second new one would race with it for the client's cookie.
  if (state.hasReplacedId) return;
  const moved = await records.move(base, key, deleteOld ? 'moved' : 'shared', (current) => {
    state.assertLockHeld(current.meta);
    return current.key === base.key ? (successor?.edit(current) ?? current) : undefined;
  });
  if (moved.key !== key) {
    state.noteSaved(moved, false, false);
    return;
  }
  state.noteMoved(newId, moved);
  events.emit('regenerated', { ...about(moved.meta), oldId, newId });
}

/**
 * Gives the session a new id and a user. Without a `userId` it is a login that is not complete, and so a guest's.
 * A `lifetime` takes the place of both timeouts, and `keptSource` has the keys that belong to the user.
 * A renewal proves nothing, so unlike a login it fails if its session has ended meanwhile.
 */
export async function login(
  state: SessionState,
  user: Pick<SessionMeta, 'userId' | 'roles' | 'notes'>,
  options: { lifetime?: number; keptSource?: KeptSource; isRenewal?: boolean; beforeStore?: () => Promise<void> } = {},
): Promise<void> {
  const { lifetime, keptSource: source } = options;
  const { engine, host, copy } = state;
  host.assertCanSignIn();
  const base = state.stored;
  const id = randomToken(engine.settings.idLength);
  const key = keyOf(id, host.scope);
  const limit = await sessionLimitFor(engine, host, user);
  await options.beforeStore?.();
  const pending = copy.take();
  const identity = {
    ...newMeta(engine),
    ...host.client(),
    ...host.bindingOfLogin(user.userId !== undefined),
    userId: user.userId,
    roles: user.roles,
    notes: user.notes,
    ...(lifetime && { idleTimeout: lifetime, absoluteTimeout: lifetime }),
  };
  const blank = { meta: base ? identity : copy.meta, data: engine.defaults };
  const signIn = (current: SessionContents): SessionContents => {
    if ((base?.meta.userId ?? user.userId) !== user.userId) return { meta: identity, data: engine.defaults };
    const { meta, data } = pending.applyTo(current);
    return { meta: { ...meta, ...identity, lease: undefined }, data };
  };

  let moved: StoredSession | undefined;
  let replacedBy = state.replacedBy;
  if (base) {
    if (base.meta.userId !== undefined) await engine.announceEnd([base.meta], 'login');
    try {
      moved = await engine.records.move(base, key, 'cut', (current) => {
        state.assertLockHeld(current.meta);
        return signIn(current);
      });
    } catch (error) {
      if (!hasCode(error, 'SESSION_ENDED')) throw error;
      replacedBy = loginThatEnded(error);
      if (options.isRenewal && !replacedBy) throw error;
    }
  }
  const repeated = moved
    ? undefined
    : await repeatLogin(engine, replacedBy, { userId: user.userId, key, limit }, (first) => {
        const { meta, data } = signIn({ meta: first.meta, data: base?.data ?? engine.defaults });
        return {
          meta,
          data: mergeWithFirstLogin(engine, { loaded: base?.data, own: data, first: first.data }, source),
        };
      });
  const session = moved ?? repeated ?? (await engine.records.create(key, signIn(blank)));
  if (!session) throw sessionEnded();
  if (pending.kept && moved) await copy.kept?.commit(pending.kept);

  const oldId = state.id;
  state.dropLock();
  state.switchTo(id, session);
  state.issueId();
  const changesUser = moved && base && (base.meta.userId ?? user.userId) !== user.userId;
  if (changesUser) engine.events.emit('destroyed', { ...about(base.meta), id: oldId, reason: 'login' });
  if (!moved || changesUser) engine.events.emit('created', { ...about(session.meta), id });
  if (user.userId === undefined) {
    if (moved && !changesUser) engine.events.emit('regenerated', { ...about(session.meta), oldId, newId: id });
    return;
  }
  if (source) await attachKeptData(state, source, !repeated);
  await enforceSessionLimit(engine, session, limit);
  engine.events.emit('login', { ...about(session.meta), id });
}

/** Shows the user's kept keys in the session, and moves to them what the session itself holds under those keys. */
export async function attachKeptData(state: SessionState, source: KeptSource, merging = false): Promise<void> {
  const { codec, records } = state.engine;
  const kept = new KeptData(state.engine, source);
  const guest = pick(codec.decode(state.stored?.data ?? state.engine.defaults), (key) => source.owns(key));
  if (state.stored && Object.keys(guest).length > 0) {
    const defaults = codec.decode(state.engine.defaults);
    const isDefault = (key: string): boolean =>
      codec.encode({ it: guest[key] }) === codec.encode({ it: defaults[key] });
    await kept.adopt(
      pick(guest, (key) => !isDefault(key)),
      merging,
    );
    const withoutKept = (data: string): string => codec.encode(pick(codec.decode(data), (key) => !source.owns(key)));
    const saved = await records.change(state.stored, ({ meta, data }) => ({ meta, data: withoutKept(data) }));
    state.noteSaved(saved, true, false);
  }
  state.copy.kept = kept;
  state.copy.show(state.stored);
}

export async function destroy(state: SessionState, reason: 'logout' | 'destroy'): Promise<void> {
  const { engine } = state;
  // The client's session has a newer id, and this request cannot end it.
  if (state.hasReplacedId && !state.stored) throw sessionEnded();
  if (state.copy.kept) await state.commit().catch(unlessEnded);
  const { stored } = state;
  if (stored) {
    await engine.announceEnd([stored.meta], reason);
    const endedHere = await engine.records.end(stored).then(() => true, unlessEnded);
    const event = { ...about(stored.meta), id: state.id };
    if (endedHere && reason === 'logout' && event.userId !== undefined) engine.events.emit('logout', event);
    if (endedHere) engine.events.emit('destroyed', { ...event, reason });
  }
  state.noteEnded();
}

/** A session that is gone needs no ending, but one that a login replaced lives on under its new id. */
function unlessEnded(error: unknown): false {
  if (!hasCode(error, 'SESSION_ENDED') || loginThatEnded(error)) throw error;
  return false;
}

/** Drops unsaved changes and shows what is stored now. */
export async function refresh(state: SessionState): Promise<void> {
  if (state.stored) state.noteSaved(await state.engine.records.reload(state.stored), false, false);
  await state.copy.kept?.reload();
  state.discard();
}
