import { AsyncLocalStorage } from 'node:async_hooks';
import { refresh } from './lifecycle.js';
import { acquireLock, DEFAULT_LOCK, releaseLock } from './locks.js';
import type { SessionState } from './session-state.js';

const enclosing = new AsyncLocalStorage<readonly SessionState[]>();
const latest = new WeakMap<SessionState, Promise<unknown>>();

/** Runs `work` under the session's lock. If it throws, none of its changes are saved. */
export async function runAtomically<T>(state: SessionState, work: () => T | Promise<T>): Promise<T> {
  const outer = enclosing.getStore() ?? [];
  if (outer.includes(state)) return work();
  // The request holds the lock as a whole, so its own parallel calls take turns here.
  const run = (): Promise<T> => locked(state, () => enclosing.run([...outer, state], work));
  const result = latest.get(state)?.then(run, run) ?? run();
  latest.set(state, result);
  return result;
}

async function locked<T>(state: SessionState, work: () => T | Promise<T>): Promise<T> {
  const routeHoldsLock = state.lock !== undefined;
  try {
    await state.inOrder(async () => {
      await (routeHoldsLock ? catchUp(state) : acquireLock(state, DEFAULT_LOCK));
      state.enterAtomic();
    });
    const result = await work();
    await state.inOrder(() => state.commit());
    return result;
  } catch (error) {
    state.discard();
    throw error;
  } finally {
    state.leaveAtomic();
    if (!routeHoldsLock) await state.inOrder(() => releaseLock(state));
  }
}

/** Routes without a lock may have written since this one took it. */
async function catchUp(state: SessionState): Promise<void> {
  await state.commit();
  await refresh(state);
  if (state.stored) state.assertLockHeld(state.stored.meta);
}
