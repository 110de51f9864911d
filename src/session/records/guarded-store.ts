import { Logger } from '@nestjs/common';
import { hasCode, LatchkeyError, messageOf, storeUnavailable } from '../../errors.js';
import type { SessionRecord, SessionStore } from '../../stores/session-store.js';

/** During an outage a load waits only this long, so that routes which never use the session are not held up. */
const OUTAGE_LOAD_TIMEOUT = 500;
const MAX_WAITING = 10_000;

class Timeout extends Error {}

const isTimeout = (error: unknown): boolean => error instanceof LatchkeyError && error.cause instanceof Timeout;

/** Rejects with a 503 when `work` takes too long. */
export function within<T>(milliseconds: number, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const giveUp = (): void => reject(storeUnavailable(new Timeout(`No answer within ${milliseconds} ms.`)));
    const timer = setTimeout(giveUp, milliseconds);
    void work.then(resolve, reject).then(() => clearTimeout(timer));
  });
}

type Optional = 'list' | 'count' | 'clear';

/** The store within one namespace, where every failure and every silence becomes a prompt 503. */
export class GuardedStore {
  private readonly logger = new Logger('Latchkey');
  private store?: SessionStore;
  private waiting = 0;
  private failing = false;
  private silent = false;

  constructor(
    private readonly namespace: string,
    private readonly timeout: number,
    private readonly onError: (error: LatchkeyError) => void,
  ) {}

  attach(store: SessionStore): void {
    this.store = store;
  }

  supports(method: Optional): boolean {
    return this.attached[method] !== undefined;
  }

  load(key: string): Promise<SessionRecord | undefined> {
    const timeout = this.silent ? Math.min(this.timeout, OUTAGE_LOAD_TIMEOUT) : this.timeout;
    const deadline = performance.now() + timeout;
    const read = (store: SessionStore): Promise<SessionRecord | undefined> => store.load(this.namespace, key);
    return this.call(
      // A pooled connection may have died while it was idle, and reading twice does no harm.
      (store) =>
        read(store).catch((error: unknown) => {
          if (performance.now() > deadline - timeout / 2) throw error;
          return read(store);
        }),
      timeout,
    );
  }

  /** Never sent twice: a first try that is still on its way would bring the session back after its end. */
  create(record: SessionRecord): Promise<boolean> {
    return this.call((store) =>
      store.create(this.namespace, record).catch(async (error: unknown) => {
        const stored = await store.load(this.namespace, record.key).catch(() => undefined);
        // It landed, and only its answer was lost.
        if (stored?.version === record.version && stored.payload === record.payload) return true;
        throw error;
      }),
    );
  }

  update(record: SessionRecord): Promise<boolean | undefined> {
    return this.call((store) => store.update(this.namespace, record));
  }

  delete(key: string, version?: number): Promise<boolean> {
    return this.call((store) => store.delete(this.namespace, key, version));
  }

  list(owner: string): Promise<SessionRecord[]> {
    return this.callOptional('list', (store) => store.list(this.namespace, owner));
  }

  count(now: number): Promise<number> {
    return this.callOptional('count', (store) => store.count(this.namespace, now));
  }

  clear(limit: number): Promise<number> {
    return this.callOptional('clear', (store) => store.clear(this.namespace, limit));
  }

  sweep(now: number, limit: number): Promise<number> {
    return this.call(async (store) => (await store.sweep?.(this.namespace, now, limit)) ?? 0);
  }

  private get attached(): SessionStore {
    if (this.store) return this.store;
    throw new LatchkeyError('NOT_READY', 'The session store is not ready. Wait for app.init() or app.listen().');
  }

  private async callOptional<T>(method: Optional, work: (store: Required<SessionStore>) => Promise<T>): Promise<T> {
    if (this.supports(method)) return this.call((store) => work(store as Required<SessionStore>));
    const name = this.attached.constructor.name;
    throw new LatchkeyError('NOT_SUPPORTED', `${name} cannot ${method} sessions. Use a SQL, Redis or file store.`);
  }

  private async call<T>(work: (store: SessionStore) => Promise<T>, timeout = this.timeout): Promise<T> {
    const store = this.attached;
    this.waiting++;
    try {
      if (this.waiting > MAX_WAITING) throw new Error('Too many calls wait for the store.');
      return await within(timeout, work(store).then(this.noteAnswer));
    } catch (error) {
      // That is an answer, from a store with a size limit of its own.
      if (hasCode(error, 'SESSION_TOO_LARGE')) throw error;
      throw this.noteFailure(
        error instanceof LatchkeyError && error.getStatus() === 503 ? error : storeUnavailable(error),
      );
    } finally {
      this.waiting--;
    }
  }

  private readonly noteAnswer = <T>(answer: T): T => {
    if (this.failing) this.logger.log('The session store answers again.');
    this.failing = this.silent = false;
    return answer;
  };

  private noteFailure(error: LatchkeyError): LatchkeyError {
    if (!this.failing) this.logger.warn(`The session store is failing: ${JSON.stringify(messageOf(error.cause))}`);
    this.failing = true;
    this.silent ||= isTimeout(error);
    this.onError(error);
    return error;
  }
}
