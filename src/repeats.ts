import { performance } from './timers.js';

const QUIET_TIME = 60_000;
const MAX_REMEMBERED = 100;

/** Keeps a fault that every request meets from filling the log. */
export class Repeats {
  private readonly loggedAt = new Map<string, number>();

  /** True once a minute for each line. */
  isDue(line: string): boolean {
    const now = performance.now();
    if (now - (this.loggedAt.get(line) ?? -Infinity) < QUIET_TIME) return false;
    if (this.loggedAt.size >= MAX_REMEMBERED) this.loggedAt.clear();
    this.loggedAt.set(line, now);
    return true;
  }
}
