import { setTimeout as sleep } from 'node:timers/promises';
import { hasCode, storeUnavailable } from '../../errors.js';
import { randomToken } from '../ids.js';
import { within } from './guarded-store.js';
import { Turns } from './turns.js';
import { performance } from '../../timers.js';

/** An instance's last commit to a record. `instance` and `serial` identify it, and `version` is the one it wrote. */
type LastCommit = readonly [instance: string, serial: number, version: number];

export interface Versioned {
  readonly version: number;
  /** Newest first. One entry an instance is enough, as an instance commits to a record one at a time. */
  readonly commits: readonly LastCommit[];
}

export interface CommitPlan<T extends Versioned> {
  /** Names the record within this instance. */
  readonly lane: string;
  /** The record as last seen, if that is worth trying. */
  readonly base: T | undefined;
  /** Throws if the record is gone. */
  reload(): Promise<T>;
  /** Runs again after each conflict. `undefined`: there is nothing to write. */
  change(current: T): T | undefined;
  /** Compare-and-swap. `undefined` or a 503: it may or may not have happened. */
  save(next: T, current: T): Promise<boolean | undefined>;
}

const REMEMBERED_INSTANCES = 16;
const MAX_STORE_FAILURES = 3;

/** The commit protocol: compare-and-swap, and on conflict reload and replay, so that a change applies exactly once. */
export class Committer {
  private readonly instance = randomToken(8);
  private readonly turns = new Turns();
  private serial = 0;

  constructor(
    private readonly timeout: number,
    private readonly onConflict?: () => void,
  ) {}

  isBusy(lane: string): boolean {
    return this.turns.waiting(lane) !== undefined;
  }

  commit<T extends Versioned>(plan: CommitPlan<T>): Promise<T> {
    const deadline = performance.now() + this.timeout;
    const turn = this.turns.enter(plan.lane, this.timeout);
    if (turn === true) return within(this.timeout, this.takeTurn(plan, plan.base, deadline));
    const waiting = turn.then((admitted) => {
      if (!admitted) throw storeUnavailable(new Error('Earlier writes to the session are stuck.'));
      // The commit that went first has changed the record, so it is read again.
      return this.takeTurn(plan, undefined, deadline);
    });
    return within(this.timeout, waiting);
  }

  private async takeTurn<T extends Versioned>(plan: CommitPlan<T>, base: T | undefined, deadline: number): Promise<T> {
    const serial = ++this.serial;
    let versionInDoubt = Infinity;
    let failures = 0;
    try {
      for (let round = 0; performance.now() < deadline; round++) {
        if (round > 2) await sleep(Math.random() * Math.min(round, 10));
        const known = round === 0 ? base : undefined;
        const current = known ?? (await plan.reload());
        if (this.hasLanded(current, serial, versionInDoubt)) return current;
        if (current.version >= versionInDoubt) versionInDoubt = Infinity;

        const changed = plan.change(current);
        // Only a fresh read can show that there is nothing to write. A parallel write may have changed the record.
        if (!changed && known) continue;
        if (!changed) return current;
        if (performance.now() >= deadline) break;

        const next = this.stamp(changed, current, serial);
        let saved: boolean | undefined;
        try {
          saved = await plan.save(next, current);
        } catch (error) {
          if (!hasCode(error, 'STORE_UNAVAILABLE') || ++failures === MAX_STORE_FAILURES) throw error;
        }
        if (saved) return next;
        if (saved === undefined) versionInDoubt = next.version;
        else this.onConflict?.();
      }
      throw storeUnavailable(new Error('The write did not get through in time.'));
    } finally {
      this.turns.leave(plan.lane);
    }
  }

  private stamp<T extends Versioned>(changed: T, current: T, serial: number): T {
    const version = current.version + 1;
    const others = current.commits.filter(([instance]) => instance !== this.instance);
    return {
      ...changed,
      version,
      commits: [[this.instance, serial, version], ...others].slice(0, REMEMBERED_INSTANCES),
    };
  }

  private hasLanded({ commits }: Versioned, serial: number, versionInDoubt: number): boolean {
    if (commits.some((commit) => commit[0] === this.instance && commit[1] === serial)) return true;
    if ((commits[REMEMBERED_INSTANCES - 1]?.[2] ?? 0) <= versionInDoubt) return false;
    // So many instances have written since that ours may have been pushed out. Trying again could apply it twice.
    throw storeUnavailable(new Error('The answer to a write was lost.'));
  }
}
