import type { DataSource } from 'typeorm';
import { performance } from '../timers.js';

const PERIOD = 5_000;
/** That of mysql2 and of pg. */
const DEFAULT_POOL_SIZE = 10;

const budgets = new WeakMap<DataSource, { left: number; until: number }>();

function poolSizeOf({ options }: DataSource): number {
  const { poolSize, extra } = options as { poolSize?: number; extra?: { max?: number; connectionLimit?: number } };
  // To mysql2, 0 means no limit.
  return [extra?.max, extra?.connectionLimit, poolSize].find(Boolean) ?? DEFAULT_POOL_SIZE;
}

/**
 * Whether one more connection that refuses writes may be replaced. After a failover the whole pool is, at once. A server
 * that stays read-only gets no more new connections than that in each period.
 */
export function mayReconnect(dataSource: DataSource): boolean {
  const now = performance.now();
  let budget = budgets.get(dataSource);
  if (!budget || now >= budget.until) {
    budget = { left: poolSizeOf(dataSource), until: now + PERIOD };
    budgets.set(dataSource, budget);
  }
  return budget.left-- > 0;
}
