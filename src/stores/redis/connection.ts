import { messageOf } from '../../errors.js';
import type { Driver } from './clients.js';
import { GET, type Script } from './scripts.js';
import { clearTimeout, performance, setTimeout } from '../../timers.js';

/** After this many commands in a row that the client has kept past their timeout, it is given only probes. */
const MAX_OVERDUE = 100;
const PROBE_INTERVAL = 1_000;
const REFRESH_INTERVAL = 500;

export interface WriteResult {
  readonly outcome: 'done' | 'refused' | 'unindexed';
  /** The record's header before the write. */
  readonly header: string;
}

/** Commands with a timeout, on a client that belongs to the app and may queue them for as long as it likes. */
export class Connection {
  /** Redis's clock minus ours, as of the last write. */
  private skew = 0;
  private overdue = 0;
  private nextProbeAt = 0;
  private nextRefreshAt = 0;

  constructor(
    private readonly driver: Driver,
    private readonly timeout: number,
  ) {}

  async get(key: string): Promise<string | null> {
    const answer = this.driver.mayReadReplicas ? this.run(GET, [key]) : this.send('get', [], [key], []);
    return (await answer) as string | null;
  }

  async run<T>({ sha, source }: Script, keys: string[], values: (string | number)[] = []): Promise<T> {
    const [count, args] = [String(keys.length), values.map(String)];
    try {
      return (await this.send('evalsha', [sha, count], keys, args)) as T;
    } catch (error) {
      if (!messageOf(error).startsWith('NOSCRIPT')) throw error;
      return (await this.send('eval', [source, count], keys, args)) as T;
    }
  }

  /** When a call that starts now is given up. */
  deadline(): number {
    return Date.now() + this.timeout;
  }

  /** Redis itself turns the write down after the deadline, however long a queue or a socket has held it. */
  async write(script: Script, keys: string[], values: (string | number)[], deadline: number): Promise<WriteResult> {
    while (Date.now() < deadline) {
      type Answer = [time: number | string, outcome: WriteResult['outcome'] | 'late', header: string];
      const [time, outcome, header] = await this.run<Answer>(script, keys, [deadline + this.skew, ...values]);
      this.skew = Number(time) - Date.now();
      // Late by Redis's clock but not by ours: the skew was out of date.
      if (outcome !== 'late') return { outcome, header };
    }
    throw new Error(`The write did not reach Redis within ${this.timeout} ms.`);
  }

  private send(command: string, before: string[], keys: string[], after: string[]): Promise<unknown> {
    return new Promise((resolve, reject) => {
      if (this.overdue >= MAX_OVERDUE) {
        if (performance.now() < this.nextProbeAt) throw new Error('Redis has not answered earlier commands.');
        this.nextProbeAt = performance.now() + PROBE_INTERVAL;
      }
      const answer = this.driver.send(command, before, keys, after);
      const timer = setTimeout(() => {
        reject(new Error(`Redis did not answer within ${this.timeout} ms.`));
        this.noteSilence();
      }, this.timeout).unref();
      void answer.then(resolve, reject).then(() => {
        clearTimeout(timer);
        this.overdue = 0;
      });
    });
  }

  private noteSilence(): void {
    this.overdue++;
    if (performance.now() < this.nextRefreshAt) return;
    this.nextRefreshAt = performance.now() + REFRESH_INTERVAL;
    this.driver.refreshTopology();
  }
}
