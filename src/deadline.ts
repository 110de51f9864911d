import { clearTimeout, performance, setTimeout } from './timers.js';

// A request sets up to seven time limits, and nearly none runs out. So all share one timer, which is seldom moved.

export interface Deadline {
  readonly at: number;
  readonly expire: () => void;
  /** Where it is among the pending ones, or -1. */
  place: number;
}

/** The least time between two checks, as each looks at every deadline. */
const RESOLUTION = 5;

// No Set: one that is filled and emptied all the time keeps building its table anew.
const pending: Deadline[] = [];
let timer: NodeJS.Timeout | undefined;
let nextCheck = Infinity;

/** As `setTimeout`, except that `expire` runs in no particular async context. */
export function setDeadline(milliseconds: number, expire: () => void): Deadline {
  const now = performance.now();
  const deadline = { at: now + milliseconds, expire, place: pending.length };
  if (deadline.at < nextCheck) checkAt(deadline.at, now);
  else if (pending.length === 0) timer?.ref();
  pending.push(deadline);
  return deadline;
}

export function clearDeadline(deadline: Deadline): void {
  if (deadline.place < 0) return;
  const last = pending.pop() as Deadline;
  if (last !== deadline) pending[(last.place = deadline.place)] = last;
  deadline.place = -1;
  if (pending.length === 0) timer?.unref();
}

function checkAt(time: number, now: number): void {
  clearTimeout(timer);
  nextCheck = time;
  timer = setTimeout(check, Math.max(time - now, RESOLUTION));
}

function check(): void {
  const now = performance.now();
  const due = pending.filter(({ at }) => at <= now).sort((a, b) => a.at - b.at);
  for (const deadline of due) clearDeadline(deadline);
  nextCheck = Infinity;
  for (const { at } of pending) nextCheck = Math.min(nextCheck, at);
  if (pending.length > 0) checkAt(nextCheck, now);
  for (const { expire } of due) expire();
}

/** Settles as `work` does, or rejects with what `expired` gives. What `work` does after that is ignored. */
export function withDeadline<T>(milliseconds: number, work: PromiseLike<T>, expired: () => Error): Promise<T> {
  return new Promise((resolve, reject) => {
    const deadline = setDeadline(milliseconds, () => reject(expired()));
    const ending =
      <Outcome>(settle: (outcome: Outcome) => void) =>
      (outcome: Outcome): void => {
        clearDeadline(deadline);
        settle(outcome);
      };
    work.then(ending<T>(resolve), ending<unknown>(reject));
  });
}
