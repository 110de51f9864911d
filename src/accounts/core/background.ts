import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Inject, Injectable, Logger } from '@nestjs/common';
import { hasCode, messageOf } from '../../errors.js';
import { Repeats } from '../../repeats.js';
import { Features } from './feature-registry.js';
import { SessionRequest } from './session-port.js';
import { SETTINGS, type AccountSettings } from './settings.js';

const PATIENCE = 10_000;
const UNIFORM_DELAY = 50;

type Tasks = Set<Promise<unknown>>;

/** Work that a shutdown waits for. A response does so only with `waitForMail`. */
@Injectable()
export class Background {
  private readonly logger = new Logger('Latchkey');
  private readonly repeats = new Repeats();
  private readonly running: Tasks = new Set();
  private readonly byRequest = new WeakMap<object, Tasks>();
  private readonly closing = new AbortController();

  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly features: Features,
  ) {
    setMaxListeners(0, this.closing.signal);
  }

  get isClosing(): boolean {
    return this.closing.signal.aborted;
  }

  /** A shutdown ends it early. */
  async pause(milliseconds: number): Promise<void> {
    await sleep(milliseconds, undefined, { signal: this.closing.signal }).catch(() => undefined);
  }

  run(what: string, work: () => Promise<unknown>): void {
    if (this.settings.waitForMail) this.runBeforeAnswer(what, work);
    else this.runDetached(what, work);
  }

  runBeforeAnswer(what: string, work: () => Promise<unknown>): void {
    const task = this.logged(what, work);
    keepUntilDone(this.running, task);
    keepUntilDone(this.ownTasks(), task);
  }

  /** For work that belongs to no request. */
  runDetached(what: string, work: () => Promise<unknown>): void {
    keepUntilDone(this.running, this.logged(what, work));
  }

  /**
   * Takes the same time whatever `work` finds to do, which is mostly done by then and so slows no next request. Where
   * mail is stored, the answer vouches for that. So it waits for slow work that `mayMail`, and fails with the database.
   */
  async runInUniformTime(what: string, work: () => Promise<unknown>, { mayMail = true } = {}): Promise<void> {
    const delay = sleep(UNIFORM_DELAY);
    const working = work();
    this.run(what, () => working);
    await delay;
    if (!mayMail || !this.features.hooks.some((hooks) => 'storeMail' in hooks)) return;
    await working.catch((error: unknown) => {
      if (hasCode(error, 'STORE_UNAVAILABLE')) throw error;
    });
  }

  /** Runs a step that may start background work. A shutdown waits for it, even once its client is gone. */
  async step<T>(work: () => Promise<T>): Promise<T> {
    const result = work();
    keepUntilDone(this.running, result);
    try {
      return await result;
    } finally {
      await this.beforeAnswer();
    }
  }

  /** Finishes what the current request has to wait for, which with `waitForMail` is all that it has started. */
  async beforeAnswer(): Promise<void> {
    const tasks = this.byRequest.get(SessionRequest.current() ?? this);
    if (tasks) await this.drain(tasks);
  }

  finish(): Promise<void> {
    return this.drain(this.running);
  }

  /** As `finish()`, for a shutdown. */
  close(): Promise<void> {
    this.closing.abort();
    return this.finish();
  }

  private async drain(tasks: Tasks): Promise<void> {
    if (tasks.size === 0) return;
    const first = [...tasks];
    const done = new AbortController();
    const timeout = sleep(PATIENCE, 'timeout', { signal: done.signal }).catch(() => undefined);
    while (tasks.size > 0) {
      if ((await Promise.race([Promise.allSettled(tasks), timeout])) !== 'timeout') continue;
      this.logger.warn(`Mail or other work of accounts is unfinished after ${PATIENCE / 1000} seconds of waiting.`);
      // A shutdown waits at several points, and a task that hangs must not hold up each of them.
      for (const task of first) tasks.delete(task);
      return;
    }
    done.abort();
  }

  /** Calls from outside a request share one set. */
  private ownTasks(): Tasks {
    const owner = SessionRequest.current() ?? this;
    const tasks = this.byRequest.get(owner) ?? new Set();
    this.byRequest.set(owner, tasks);
    return tasks;
  }

  private logged(what: string, work: () => Promise<unknown>): Promise<unknown> {
    return work().catch((error: unknown) => {
      const line = `${what} failed: ${JSON.stringify(messageOf(error))}`;
      if (!hasCode(error, 'STORE_UNAVAILABLE') || this.repeats.isDue(line)) this.logger.error(line);
    });
  }
}

function keepUntilDone(tasks: Tasks, task: Promise<unknown>): void {
  const forget = (): boolean => tasks.delete(task);
  tasks.add(task);
  task.then(forget, forget);
}
