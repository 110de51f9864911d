import { clearTimeout, setTimeout } from '../../timers.js';

/** Lets callers with the same key go one at a time, in order. */
export class Turns {
  private readonly queues = new Map<string, Set<() => void>>();

  /** How many wait behind the one whose turn it is, or `undefined` when it is nobody's. */
  waiting(key: string): number | undefined {
    return this.queues.get(key)?.size;
  }

  /** Gives `false` if `patience` milliseconds pass first. After `true`, call `leave()`. */
  enter(key: string, patience: number): Promise<boolean> | true {
    const queue = this.queues.get(key);
    if (!queue) {
      this.queues.set(key, new Set());
      return true;
    }
    return new Promise((resolve) => {
      const timer = setTimeout(() => resolve(!queue.delete(admit)), patience);
      const admit = (): void => {
        clearTimeout(timer);
        resolve(true);
      };
      queue.add(admit);
    });
  }

  leave(key: string): void {
    const queue = this.queues.get(key);
    const [next] = queue ?? [];
    if (next) queue?.delete(next);
    else this.queues.delete(key);
    next?.();
  }
}
