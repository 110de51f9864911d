import { setTimeout as sleep } from 'node:timers/promises';
import { hasCode, LatchkeyError } from '../errors.js';
import { randomToken } from './ids.js';
import type { SessionState } from './session-state.js';
import { performance } from '../timers.js';

// A lock is a lease inside the session's record. Every write is a compare-and-swap on that record, so a holder whose
// lease was taken over finds out before it can overwrite anything.

export interface LockTimes {
  readonly wait: number;
  readonly ttl: number;
}

export const DEFAULT_LOCK: LockTimes = { wait: 10_000, ttl: 30_000 };
const MAX_WAITERS = 100;

const timedOut = (wait: number): LatchkeyError =>
  new LatchkeyError(
    'LOCK_TIMEOUT',
    `Another request held the session's lock for more than ${wait} ms. Try again, or raise "wait".`,
    423,
  );

/** Saves what is pending, takes the lock and shows fresh data. A session that no client knows yet needs no lock. */
export async function acquireLock(state: SessionState, times: LockTimes): Promise<void> {
  state.copy.wantsRecord ||= state.chosen;
  await state.commit();
  if (!state.stored || state.lock) return;
  const { lockTurns } = state.engine;
  const lane = state.stored.meta.handle;
  const deadline = performance.now() + times.wait;
  if ((lockTurns.waiting(lane) ?? 0) >= MAX_WAITERS) {
    const problem = `${MAX_WAITERS} requests already wait for the session's lock. Send fewer at once.`;
    throw new LatchkeyError('TOO_MANY_WAITERS', problem, 429);
  }
  // Only the first in line asks the store. The others wait here.
  if (!(await lockTurns.enter(lane, times.wait))) throw timedOut(times.wait);
  try {
    const holder = randomToken(12);
    for (let pause = 2; !(await tryLease(state, holder, times.ttl)); pause = Math.min(pause * 2, 50)) {
      if (performance.now() >= deadline) throw timedOut(times.wait);
      await sleep(pause * (0.5 + Math.random()));
    }
    state.noteLockTaken(holder);
  } finally {
    lockTurns.leave(lane);
  }
  await state.copy.kept?.reload();
  state.discard();
}

async function tryLease(state: SessionState, holder: string, ttl: number): Promise<boolean> {
  const { records, clock } = state.engine;
  if (!state.stored) return false;
  const saved = await records.change(state.stored, ({ meta, data }) => {
    const now = clock.now();
    if (meta.lease && meta.lease.until > now) return undefined;
    return { meta: { ...meta, lease: { holder, until: now + ttl } }, data };
  });
  const granted = saved.meta.lease?.holder === holder;
  state.noteSaved(saved, granted, false);
  return granted;
}

/** A lease that cannot be given back runs out by itself, so that is no reason to fail the request. */
export async function releaseLock(state: SessionState): Promise<void> {
  const { lock, stored } = state;
  state.dropLock();
  if (!lock || !stored) return;
  try {
    const saved = await state.engine.records.change(stored, ({ meta, data }) =>
      meta.lease?.holder === lock.holder ? { meta: { ...meta, lease: undefined }, data } : undefined,
    );
    state.noteSaved(saved, false, false);
  } catch (error) {
    if (!hasCode(error, 'SESSION_ENDED') && !hasCode(error, 'STORE_UNAVAILABLE')) throw error;
  }
}
