import { Logger } from '@nestjs/common';
import { hasCode, sessionEnded } from '../errors.js';
import type { Rewrite } from './data/change-set.js';
import { NO_DATA } from './data/data-codec.js';
import { own, pick, put, type Data } from './data/values.js';
import type { Engine } from './engine.js';
import type { KeptRow, KeptSource } from './kept-source.js';
import type { Versioned } from './records/committer.js';
import { Damaged, isCommitList } from './records/damage.js';

interface Kept extends Versioned {
  readonly data: string;
}

/** One request's view of a `KeptSource`. It commits by the same protocol as a session. */
export class KeptData {
  private known?: Kept;

  constructor(
    private readonly engine: Engine,
    readonly source: KeptSource,
  ) {}

  /** Opened at first use, as most requests leave it alone. */
  private get current(): Kept {
    return (this.known ??= this.decode(this.source.row));
  }

  values(): Data {
    return pick(this.engine.codec.decode(this.current.data), (key) => this.source.owns(key));
  }

  async reload(): Promise<Kept> {
    const row = await this.source.load();
    if (!row) throw sessionEnded();
    return (this.known = this.decode(row));
  }

  /** The request saw `defaults` where the row has no value, so its changes start from them. */
  commit(rewrite: Rewrite): Promise<void> {
    const { codec, defaults } = this.engine;
    if (defaults === NO_DATA) return this.write(rewrite);
    return this.write((stored) => {
      const kept = codec.decode(stored);
      const standIns = pick(codec.decode(defaults), (key) => this.source.owns(key) && !Object.hasOwn(kept, key));
      const changed = codec.decode(rewrite(codec.encode({ ...kept, ...standIns })));
      const isStandIn = (key: string): boolean =>
        Object.hasOwn(standIns, key) && codec.encode({ it: changed[key] }) === codec.encode({ it: standIns[key] });
      return codec.encode(pick(changed, (key) => !isStandIn(key)));
    });
  }

  /** Takes in values that the session has held. Without `merging` it only fills gaps, and so can be repeated. */
  async adopt(guest: Data, merging: boolean): Promise<void> {
    const { codec } = this.engine;
    const guestText = codec.encode(guest);
    await this.write((stored) => {
      const data = codec.decode(stored);
      for (const [key, value] of Object.entries(codec.decode(guestText))) {
        const kept = own(data, key);
        const merged = kept === undefined ? value : merging ? this.source.merge?.(key, kept, value) : undefined;
        if (merged !== undefined) put(data, key, merged);
      }
      return codec.encode(data);
    }).catch((error: unknown) => {
      if (!hasCode(error, 'SESSION_TOO_LARGE')) throw error;
      // Every request of the session would try again and fail, so the kept values win, as they do on a clash.
      new Logger('Latchkey').warn(
        `A guest's data was not added to ${this.source.name}: together they pass "maxBytes".`,
      );
    });
  }

  private async write(rewrite: Rewrite): Promise<void> {
    const { source, engine } = this;
    this.known = await engine.committer.commit({
      lane: source.name,
      base: this.current,
      reload: () => this.reload(),
      change: (current) => {
        const data = rewrite(current.data);
        return data === current.data ? undefined : { ...current, data };
      },
      save: ({ version, commits, data }) =>
        source.save({ version, payload: engine.envelope.seal(source.name, { commits }, data) }),
    });
  }

  private decode({ version, payload }: KeptRow): Kept {
    const empty = { version, commits: [], data: NO_DATA };
    if (payload === null) return empty;
    const { name } = this.source;
    try {
      const { header, data } = this.engine.envelope.openWhole<Pick<Kept, 'commits'>>(name, payload);
      if (!isCommitList(header.commits)) throw new Damaged();
      return { version, commits: header.commits, data };
    } catch (error) {
      if (!(error instanceof Damaged)) throw error;
      this.engine.records.damageLog.note(name, version, `The kept data of ${name} is damaged, so it starts empty.`);
      return empty;
    }
  }
}
