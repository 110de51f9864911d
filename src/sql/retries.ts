import { performance } from '../timers.js';

const LONGEST_PAUSE = 100;

/**
 * For work that was rolled back for another's sake. Gives the milliseconds to wait before the next try, or nothing once
 * `timeout` is over. The pause is random, as the losers would otherwise meet again.
 */
export function pauseAfterLostRace(tries: number, firstLoss: number, timeout: number): number | undefined {
  const pause = Math.random() * Math.min(2 ** tries, LONGEST_PAUSE);
  return performance.now() + pause < firstLoss + timeout ? pause : undefined;
}
