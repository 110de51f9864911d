import { requestUser } from '../../auth/users.js';
import { loginWithEntry } from '../../auth/passport/passport-login.js';
import { PASSPORT_KEY, isDroppedByPassport, serializedUserIn, userIdOf } from '../../auth/passport/passport-state.js';
import { hasCode } from '../../errors.js';
import type { RequestSlot } from '../../http/context/request-context.js';
import { keyOf, randomToken } from '../../session/ids.js';
import { destroy } from '../../session/lifecycle.js';
import { about } from '../../session/session-events.js';
import { newMeta } from '../../session/working-copy.js';
import { hasPassportsLogIn } from '../passport-members.js';

// What the methods of `req.session` do to the session. Each is run through `state.inOrder()`.

const replacedForPassport = new WeakSet<RequestSlot>();

/**
 * Passport's own `req.logIn()` regenerates, writes its entry and saves, and that is where its login becomes the
 * session's. An entry that got there in another way, such as from a form, signs nobody in.
 */
export async function saveSession(slot: RequestSlot): Promise<void> {
  const { state, context } = slot;
  const mayBeLogin = replacedForPassport.has(slot) && state.userId === undefined;
  const serialized = mayBeLogin ? serializedUserIn(state.copy.draft.values) : undefined;
  if (serialized === undefined) return state.commit();
  const userId = userIdOf(context, requestUser(context), serialized);
  // A login that has to wait for a second factor saves the data, and passport would take the entry for a user.
  state.copy.draft.delete(PASSPORT_KEY);
  await loginWithEntry(context, userId, serialized);
}

export async function endSession(slot: RequestSlot): Promise<void> {
  await destroy(slot.state, slot.state.userId === undefined ? 'destroy' : 'logout');
  slot.markDestroyed();
}

/**
 * Swaps the session for an empty one. Apps do that at login, so the old id is cut off as a login cuts it: a request
 * that still carries it cannot replace the new cookie.
 */
export async function replaceSession(slot: RequestSlot): Promise<void> {
  const { state, context } = slot;
  const { engine } = state;
  if (hasPassportsLogIn(context.request) || hasPassportsLogIn(context.req)) replacedForPassport.add(slot);
  if (isDroppedByPassport(state)) return endSession(slot);
  slot.assertCanIssue();
  if (state.copy.kept) await state.commit().catch(unlessEnded);
  const { stored: old, id: oldId } = state;
  if (!old) {
    state.switchToEmpty();
    return;
  }

  await engine.announceEnd([old.meta], 'destroy');
  const id = randomToken(engine.settings.idLength);
  const empty = { meta: { ...newMeta(engine), ...slot.client() }, data: engine.defaults };
  const created = await engine.records.move(old, keyOf(id, slot.scope), 'cut', () => empty).catch(unlessEnded);
  state.dropLock();
  state.switchTo(created && id, created);
  if (!created) return;
  state.issueId();
  engine.events.emit('destroyed', { ...about(old.meta), id: oldId, reason: 'destroy' });
  engine.events.emit('created', { ...about(created.meta), id });
}

function unlessEnded(error: unknown): undefined {
  if (!hasCode(error, 'SESSION_ENDED')) throw error;
}
