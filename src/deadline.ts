// A request sets up to seven time limits, and nearly none runs out. So all share one timer, which is seldom moved.

export interface Deadline {
  readonly at: number;
  readonly expire: () => void;
}

/** The least time between two checks, as each looks at every deadline. */
const RESOLUTION = 5;

const pending = new Set<Deadline>();
let timer: NodeJS.Timeout | undefined;
let nextCheck = Infinity;

/** As `setTimeout`, except that `expire` runs in no particular async context. */
export function setDeadline(milliseconds: number, expire: () => void): Deadline {
  const now = performance.now();
  const deadline = { at: now + milliseconds, expire };
  // A check that is long overdue may have been set on a test's fake timers.
  if (now > nextCheck + 1_000) checkAt(now, now);
  else if (deadline.at < nextCheck) checkAt(deadline.at, now);
  else if (pending.size === 0) timer?.ref();
  pending.add(deadline);
  return deadline;
}

export function clearDeadline(deadline: Deadline): void {
  if (pending.delete(deadline) && pending.size === 0) timer?.unref();
}

function checkAt(time: number, now: number): void {
  clearTimeout(timer);
  nextCheck = time;
  timer = setTimeout(check, Math.max(time - now, RESOLUTION));
}

function check(): void {
  const now = performance.now();
  const due = [...pending].filter(({ at }) => at <= now);
  for (const deadline of due) pending.delete(deadline);
  nextCheck = Infinity;
  for (const { at } of pending) nextCheck = Math.min(nextCheck, at);
  if (pending.size > 0) checkAt(nextCheck, now);
  for (const { expire } of due) expire();
}
