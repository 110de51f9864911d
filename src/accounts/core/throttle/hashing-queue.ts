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
  private readonly guessesByClient = new Map<string | undefined, number>();

  constructor(private readonly threads = spareThreads()) {}

  get hasRoomForHash(): boolean {
    return this.waiting.length < this.threads * WAITING_PER_THREAD;
  }

  /**
   * Guesses count from their first query on. Otherwise a flood would jam the database before it filled the queue.
   * One `client` gets half of the places, as even guesses that the throttle refuses could keep all others out.
   */
  hasRoomForGuess(client?: string): boolean {
    const places = this.threads * WAITING_PER_THREAD;
    const isWithinShare = client === undefined || (this.guessesByClient.get(client) ?? 0) < places / 2;
    return this.hasRoomForHash && this.guesses < places && isWithinShare;
  }

  /** Keeps a place for `guess` until it ends. */
  async keepPlaceFor<T>(guess: () => Promise<T>, client?: string): Promise<T> {
    this.count(client, 1);
    try {
      return await guess();
    } finally {
      this.count(client, -1);
    }
  }

  /** Within `keepPlaceFor()`: leaves the place to others until `wait` ends. */
  async lendPlaceDuring<T>(wait: () => Promise<T>, client?: string): Promise<T> {
    this.count(client, -1);
    try {
      return await wait();
    } finally {
      this.count(client, 1);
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

  private count(client: string | undefined, change: number): void {
    this.guesses += change;
    const own = (this.guessesByClient.get(client) ?? 0) + change;
    if (own > 0) this.guessesByClient.set(client, own);
    else this.guessesByClient.delete(client);
  }
}

/** All apps of a process share one thread pool. */
export const hashingQueue = new HashingQueue();
