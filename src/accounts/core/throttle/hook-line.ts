import { clearDeadline, setDeadline } from '../../../deadline.js';
import { hookTimedOut } from '../../../options/hook-deadlines.js';
import type { Throttle } from './throttle.js';
import { performance } from '../../../timers.js';

/** How many guesses may wait for one hook. */
export const MAX_WAITING = 500;
/** The longest pause that stands in for the work which another name would have caused. */
export const LONGEST_PADDING = 2_000;

/** The guesses that wait for one hook of the app. They hold no place for hashing, so other logins go on. */
export class HookLine {
  private waiting = 0;
  private lastAsked = -Infinity;
  /** When the first call since the last answer began. */
  private silentSince = Infinity;
  private hasFailed = false;
  private readonly imitations = new Set<() => void>();

  constructor(private readonly throttle: Throttle) {}

  /** No padding can then pass for a call, so the guesses that need none have to share the fate of those that do. */
  get isStalled(): boolean {
    return this.hasFailed || this.waiting >= MAX_WAITING || performance.now() - this.silentSince > LONGEST_PADDING;
  }

  /** Call it within a guess. */
  ask<T>(hook: () => Promise<T>): Promise<T> {
    return this.wait(async () => {
      this.lastAsked = performance.now();
      this.silentSince = Math.min(this.silentSince, this.lastAsked);
      const answer = await hook().catch((error: unknown) => {
        this.hasFailed = true;
        throw error;
      });
      this.hasFailed = false;
      this.silentSince = Infinity;
      for (const end of this.imitations) end();
      return answer;
    });
  }

  /** For a guess that has nothing to ask a stalled hook. It ends as a call that began at `started` would. */
  async imitate(started: number, timeout: number): Promise<void> {
    // Only a call shows that the hook is back, and none may come for days.
    if (!this.isStalled || started - this.lastAsked > 2 * timeout) return;
    await this.wait(
      () =>
        new Promise<void>((resolve, reject) => {
          const end = (error?: Error): void => {
            clearDeadline(deadline);
            this.imitations.delete(end);
            if (error) reject(error);
            else resolve();
          };
          const deadline = setDeadline(started + timeout - performance.now(), () => end(hookTimedOut()));
          this.imitations.add(end);
        }),
    );
  }

  private async wait<T>(work: () => Promise<T>): Promise<T> {
    if (this.waiting >= MAX_WAITING) throw this.throttle.tooBusy();
    this.waiting++;
    try {
      return await this.throttle.withoutPlace(work);
    } finally {
      this.waiting--;
    }
  }
}
