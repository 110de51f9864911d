import { AsyncResource } from 'node:async_hooks';
import { clearDeadline, setDeadline } from '../deadline.js';
import { clearImmediate, nextTick, performance, setImmediate } from '../timers.js';

const MAX_BATCH = 128;
const MAX_WAITING = 10_000;
const MAX_IN_FLIGHT = 4;
/** With this many waiting, a second batch leaves while the first is out, so that the app does not idle. */
const OVERLAP_FROM = 4;
/** This many are worth a statement, so they do not wait for more. The store then works while the app takes in the rest. */
const FULL_ENOUGH = 16;
/** A batch that is out for this many milliseconds no longer holds back the next. */
export const STALLED_AFTER = 100;

/** Is called around the work of each batch. `Caller` stands for whoever has added an item. */
export interface BatchObserver<Caller = unknown> {
  caller(): Caller;
  run<T>(callers: Caller[], work: () => Promise<T>): Promise<T>;
  /** A rescue begins in the async context of whichever request has last set a deadline. */
  rescue<T>(work: () => Promise<T>): Promise<T>;
}

export interface BatchRules<Item, Result> {
  /** Gives one result for each item, in order. A result that is a promise settles on its own. */
  run(items: Item[]): Promise<(Result | Promise<Result>)[]>;
  /** A second source of results for a batch that has been out for a third of the timeout. The first to come counts. */
  rescue?: (items: Item[]) => Promise<Result[]>;
  /** Milliseconds after which an item that has not left yet is dropped. */
  timeout: number;
  /** How many of the pool's connections a locked table may take up. */
  maxStalled?: number;
  observer?: BatchObserver;
}

interface Waiting<Item, Result> {
  item: Item;
  since: number;
  caller: unknown;
  resolve: (result: Result) => void;
  reject: (error: unknown) => void;
}

/** Runs one batch at a time, or two under load, and collects the next meanwhile. An item never joins a batch that has left. */
export class Batcher<Item, Result> {
  private readonly waiting: Waiting<Item, Result>[] = [];
  private inFlight = 0;
  /** The batches in flight that have not stalled. */
  private turns = 0;
  private scheduled?: NodeJS.Immediate | 'nextTick';
  private lastSize = 0;
  // A batch serves many requests, so it runs in the async context of none of them.
  private readonly dispatch = AsyncResource.bind(() => void this.runNext());

  constructor(private readonly rules: BatchRules<Item, Result>) {}

  add(item: Item): Promise<Result> {
    if (this.waiting.length >= MAX_WAITING) this.dropOverdue();
    if (this.waiting.length >= MAX_WAITING) return Promise.reject(new Error('Too many calls wait for the store.'));
    return new Promise((resolve, reject) => {
      this.waiting.push({ item, since: performance.now(), caller: this.rules.observer?.caller(), resolve, reject });
      this.schedule();
    });
  }

  private get maxStalled(): number {
    return this.rules.maxStalled ?? MAX_IN_FLIGHT;
  }

  private schedule(): void {
    if (this.scheduled === 'nextTick' || this.turns > 1 || this.inFlight >= this.maxStalled) return;
    if (this.waiting.length < (this.turns === 0 ? 1 : OVERLAP_FROM)) return;
    // Under load, it pays to let the event loop bring in whoever else has arrived.
    if (this.lastSize > 1 && this.waiting.length < FULL_ENOUGH) {
      this.scheduled ??= setImmediate(this.dispatch);
      return;
    }
    clearImmediate(this.scheduled);
    this.scheduled = 'nextTick';
    nextTick(this.dispatch);
  }

  private async runNext(): Promise<void> {
    this.dropOverdue();
    const batch = this.waiting.splice(0, MAX_BATCH);
    this.lastSize = batch.length;
    this.scheduled = undefined;
    this.turns++;
    let holdsTurn = true;
    const passTurn = (): void => {
      if (holdsTurn) this.turns--;
      holdsTurn = false;
      this.schedule();
    };
    let deadline = setDeadline(STALLED_AFTER, () => {
      passTurn();
      deadline = setDeadline(this.rules.timeout / 3 - STALLED_AFTER, () => void this.rescue(batch));
    });
    this.inFlight++;
    // More may be waiting than fit into one batch.
    this.schedule();
    try {
      if (batch.length > 0) settle(batch, await this.run(batch));
    } catch (error) {
      for (const { reject } of batch) reject(error);
    }
    this.inFlight--;
    clearDeadline(deadline);
    passTurn();
  }

  private run(batch: Waiting<Item, Result>[]): Promise<(Result | Promise<Result>)[]> {
    const { observer } = this.rules;
    const items = batch.map(({ item }) => item);
    if (!observer) return this.rules.run(items);
    const callers = batch.map(({ caller }) => caller);
    return observer.run(callers, () => this.rules.run(items));
  }

  /** Helps when one connection has stalled. When all have, it would only take up more of them. */
  private async rescue(batch: Waiting<Item, Result>[]): Promise<void> {
    const { rescue, observer } = this.rules;
    if (!rescue || this.inFlight >= MAX_IN_FLIGHT || this.inFlight - this.turns >= this.maxStalled) return;
    this.inFlight++;
    const work = (): Promise<Result[]> => rescue(batch.map(({ item }) => item));
    settle(batch, await (observer ? observer.rescue(work) : work()).catch(() => []));
    this.inFlight--;
    this.schedule();
  }

  private dropOverdue(): void {
    const oldest = performance.now() - this.rules.timeout;
    while (this.waiting[0] && this.waiting[0].since < oldest) {
      this.waiting.shift()?.reject(new Error('The call timed out before the store could take it.'));
    }
  }
}

function settle<Item, Result>(batch: Waiting<Item, Result>[], results: (Result | Promise<Result>)[]): void {
  results.forEach((result, at) => {
    const { resolve, reject } = batch[at] as Waiting<Item, Result>;
    // Handed to resolve() after a rescue, a promise that rejects would be heard by nobody.
    if (result instanceof Promise) result.then(resolve, reject);
    else resolve(result);
  });
}
