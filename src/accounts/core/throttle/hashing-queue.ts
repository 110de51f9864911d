import { availableParallelism } from 'node:os';

/** With the default cost, the last of these waits for about two seconds. */
const WAITING_PER_THREAD = 100;
/** The details of a refusal for want of room. */
export const RETRY_SOON = { details: { retryAfter: 2 } };

/** Leaves a thread of Node's pool to files, DNS and compression, and a core to the event loop. */
function spareThreads(): number {
  const poolSize = Number.parseInt(process.env.UV_THREADPOOL_SIZE ?? '') || 4;
  return Math.max(Math.min(poolSize, availableParallelism()) - 1, 1);
}

/** Lets a few hashes run at a time, and the rest wait in order. */
export class HashingQueue {
  private readonly waiting: (() => void)[] = [];
  private running = 0;
  private guesses = 0;

  constructor(private readonly threads = spareThreads()) {}

  get hasRoomForHash(): boolean {
    return this.waiting.length < this.threads * WAITING_PER_THREAD;
  }

  /** Guesses count from their first query on. Otherwise a flood would jam the database before it filled the queue. */
  get hasRoomForGuess(): boolean {
    return this.hasRoomForHash && this.guesses < this.threads * WAITING_PER_THREAD;
  }

  /** Keeps a place for `guess` until it ends. */
  async keepPlaceFor<T>(guess: () => Promise<T>): Promise<T> {
    this.guesses++;
    try {
      return await guess();
    } finally {
      this.guesses--;
    }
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
