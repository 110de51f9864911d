import { clearDeadline, setDeadline, withDeadline, type Deadline } from '../../deadline.js';
import { hasCode, LatchkeyError, storeUnavailable } from '../../errors.js';
import { OutageMonitor } from '../../outage.js';
import type { SessionRecord, SessionStore } from '../../stores/session-store.js';
import { performance } from '../../timers.js';

/** During an outage a load waits only this long, so that routes which never use the session are not held up. */
export const OUTAGE_LOAD_TIMEOUT = 500;
const MAX_WAITING = 10_000;

class Timeout extends Error {}

const timedOut = (milliseconds: number): LatchkeyError =>
  storeUnavailable(new Timeout(`No answer within ${milliseconds} ms.`));

const isTimeout = (error: unknown): boolean => error instanceof LatchkeyError && error.cause instanceof Timeout;

/** Rejects with a 503 when `work` takes too long. */
export const within = <T>(milliseconds: number, work: Promise<T>): Promise<T> =>
  withDeadline(milliseconds, work, () => timedOut(milliseconds));

type Optional = 'deleteMany' | 'list' | 'count' | 'clear';

/** The store within one namespace, where every failure and every silence becomes a prompt 503. */
export class GuardedStore {
  /** Attaches the store, for a caller who comes before the app has started. */
  prepare?: () => Promise<unknown>;
  private readonly outage: OutageMonitor;
  private store?: SessionStore;
  private waiting = 0;
  private silent = false;

  constructor(
    private readonly namespace: string,
    private readonly timeout: number,
    onError: (error: LatchkeyError) => void,
  ) {
    this.outage = new OutageMonitor('The session store', onError);
  }

  attach(store: SessionStore): void {
    this.store = store;
  }

  supports(method: Optional): boolean {
    return this.attached[method] !== undefined;
  }

  load(key: string): Promise<SessionRecord | undefined> {
    const timeout = this.silent ? Math.min(this.timeout, OUTAGE_LOAD_TIMEOUT) : this.timeout;
    // A pooled connection may have died while it was idle, and reading twice does no harm.
    const hasTimeLeft = ({ at }: Deadline): boolean => performance.now() < at - timeout / 2;
    return this.call((store) => store.load(this.namespace, key), timeout, hasTimeLeft);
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

  deleteMany(keys: readonly string[]): Promise<string[]> {
    return this.callOptional('deleteMany', (store) => store.deleteMany(this.namespace, keys));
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
    if (!this.store) await this.prepare?.();
    if (this.supports(method)) return this.call((store) => work(store as Required<SessionStore>));
    const name = this.attached.constructor.name;
    throw new LatchkeyError('NOT_SUPPORTED', `${name} cannot ${method} sessions. Use a SQL, Redis or file store.`);
  }

  /** Every request comes by here, so it makes as few promises as it can. `again` may give a failure a second try. */
  private call<T>(
    work: (store: SessionStore) => Promise<T>,
    timeout = this.timeout,
    again?: (deadline: Deadline) => boolean,
  ): Promise<T> {
    if (!this.store && this.prepare) return this.prepare().then(() => this.call(work, timeout, again));
    return new Promise((resolve, reject) => {
      const store = this.attached;
      if (this.waiting >= MAX_WAITING) throw this.noteFailure(new Error('Too many calls wait for the store.'));
      let isOver = false;
      const end = (): boolean => {
        if (isOver) return false;
        this.waiting--;
        clearDeadline(deadline);
        return (isOver = true);
      };
      const fail = (error: unknown): void => {
        if (end()) reject(this.noteFailure(error));
      };
      const answer = (result: T): void => {
        this.noteAnswer();
        if (end()) resolve(result);
      };
      const attempt = (onFailure: (error: unknown) => void): void => {
        try {
          work(store).then(answer, onFailure);
        } catch (error) {
          fail(error);
        }
      };
      const deadline = setDeadline(timeout, () => fail(timedOut(timeout)));
      this.waiting++;
      attempt((error) => (again?.(deadline) ? attempt(fail) : fail(error)));
    });
  }

  private noteAnswer(): void {
    this.outage.noteAnswer();
    this.silent = false;
  }

  private noteFailure(cause: unknown): LatchkeyError {
    // That is an answer, from a store with a size limit of its own.
    if (hasCode(cause, 'SESSION_TOO_LARGE')) return cause;
    this.silent ||= isTimeout(cause);
    return this.outage.noteFailure(cause);
  }
}
