import { availableParallelism } from 'node:os';

/** With the default cost, the last of these waits for about two seconds. */
const WAITING_PER_THREAD = 100;

/** Leaves a thread of Node's pool to files, DNS and compression, and a core to the event loop. */
function spareThreads(): number {
  const poolSize = Number.parseInt(process.env.UV_THREADPOOL_SIZE ?? '') || 4;
  return Math.max(Math.min(poolSize, availableParallelism()) - 1, 1);
}

/** Lets a few hashes run at a time, and the rest wait in order. */
export class HashingQueue {
  private readonly waiting: (() => void)[] = [];
  private running = 0;

  constructor(private readonly threads = spareThreads()) {}

  /** Callers that can be refused should be, rather than make the wait longer. */
  get isFull(): boolean {
    return this.waiting.length >= this.threads * WAITING_PER_THREAD;
  }

  async run<T>(work: () => Promise<T>): Promise<T> {
    if (this.running < this.threads) this.running++;
    else await new Promise<void>((resolve) => this.waiting.push(resolve));
    try {
      return await work();
    } finally {
      const next = this.waiting.shift();
      if (next) next();
      else this.running--;
    }
  }
}

/** All apps of a process share one thread pool. */
export const hashingQueue = new HashingQueue();
