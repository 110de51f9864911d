import { setTimeout as sleep } from 'node:timers/promises';
import { Logger } from '@nestjs/common';
import { messageOf } from '../errors.js';

const SHUTDOWN_PATIENCE = 10_000;
const UNIFORM_DELAY = 50;

/** Work that no response waits for, but a shutdown does. */
export class Background {
  private readonly logger = new Logger('Latchkey');
  private readonly running = new Set<Promise<unknown>>();

  run(what: string, work: () => Promise<unknown>): void {
    const task = work()
      .catch((error: unknown) => this.logger.error(`${what} failed: ${JSON.stringify(messageOf(error))}`))
      .finally(() => this.running.delete(task));
    this.running.add(task);
  }

  /** Takes the same time whatever `work` finds to do, which is mostly done by then and so slows no next request. */
  async runUnseen(what: string, work: () => Promise<unknown>): Promise<void> {
    const delay = sleep(UNIFORM_DELAY);
    this.run(what, work);
    await delay;
  }

  async finish(): Promise<void> {
    const deadline = performance.now() + SHUTDOWN_PATIENCE;
    while (this.running.size > 0 && performance.now() < deadline) {
      await Promise.race([...this.running, sleep(deadline - performance.now(), undefined, { ref: false })]);
    }
  }
}
