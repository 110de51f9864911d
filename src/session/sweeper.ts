import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Engine } from './engine.js';
import { clearTimeout, setTimeout } from '../timers.js';

const BATCH = 500;
/** A store may fill a batch only in part while many records are left, but not this little. */
const SHORT_BATCH = BATCH / 10;
/** Under traffic there is always one more new session to clear, so only this many short batches are run. */
const MAX_SHORT_BATCHES = 1_000;

export async function removeInBatches(remove: (limit: number) => Promise<number>): Promise<number> {
  let total = 0;
  for (let short = 0; short < MAX_SHORT_BATCHES;) {
    const removed = await remove(BATCH);
    if (removed === 0) break;
    total += removed;
    if (removed < SHORT_BATCH) short++;
    // A store that answers at once would otherwise keep requests waiting.
    await nextTurn();
  }
  return total;
}

/** Keeps instances that booted together from sweeping together. */
export const withJitter = (interval: number): number => interval * (1 - Math.random() / 5);

/** Sweeps in the background until it is stopped. */
export class Sweeper {
  private timer?: NodeJS.Timeout;
  private sweeping?: Promise<unknown>;
  private stopped = false;

  constructor(
    private readonly engine: Engine,
    private readonly interval: number,
  ) {}

  start(): void {
    if (this.interval === 0 || this.stopped) return;
    this.timer = setTimeout(() => void (this.sweeping = this.sweep()), withJitter(this.interval)).unref();
  }

  async stop(): Promise<void> {
    this.stopped = true;
    clearTimeout(this.timer);
    await this.sweeping;
  }

  private async sweep(): Promise<void> {
    const now = this.engine.clock.now();
    const batch = (limit: number): Promise<number> =>
      this.stopped ? Promise.resolve(0) : this.engine.store.sweep(now, limit);
    // The store has reported its failure, and the next sweep takes over.
    await removeInBatches(batch).catch(() => undefined);
    this.start();
  }
}
