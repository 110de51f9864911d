import { performance } from '../timers.js';
import type { Driver } from './driver.js';

const PERIOD = 5_000;

const budgets = new WeakMap<object, { left: number; until: number }>();

/**
 * Whether one more connection that refuses writes may be replaced. After a failover the whole pool is, at once. A server
 * that stays read-only gets no more new connections than that in each period.
 */
export function mayReconnect({ source, poolSize }: Driver): boolean {
  const now = performance.now();
  let budget = budgets.get(source);
  if (!budget || now >= budget.until) {
    budget = { left: poolSize, until: now + PERIOD };
    budgets.set(source, budget);
  }
  return budget.left-- > 0;
}
