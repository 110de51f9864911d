import { randomInt } from 'node:crypto';
import { hasCode, sessionEnded, type LatchkeyError } from '../../errors.js';
import type { SessionRecord } from '../../stores/session-store.js';
import type { Clock } from '../clock.js';
import { ownerOf } from '../ids.js';
import type { Committer, Versioned } from './committer.js';
import type { Envelope } from './envelope.js';
import { isTimeout, type GuardedStore } from './guarded-store.js';
import type { Forwarding, SessionContents, SessionMeta, StoredSession } from './stored-session.js';
import { expiryOf, type Timeouts } from './timeouts.js';

const GRACE = 30_000;
/** How long a slow request can still follow its session to a new id. */
const FORWARDING_LIFETIME = 600_000;

/** What an id leads to. With neither `live` nor `expired`, nothing. */
export interface Found {
  readonly live?: StoredSession;
  readonly expired?: StoredSession;
  /** The last forwarding on the way. */
  readonly via?: Forwarding;
}

export type Edit = (current: SessionContents) => SessionContents | undefined;

const cuts = new WeakMap<LatchkeyError, Forwarding>();

/** The login that ended the session, if that is what this error reports. */
export const loginBehind = (error: unknown): Forwarding | undefined => cuts.get(error as LatchkeyError);

/** Sessions as records in the store: finding, changing, moving and ending them. */
export class SessionRecords {
  constructor(
    private readonly store: GuardedStore,
    private readonly envelope: Envelope,
    private readonly committer: Committer,
    private readonly clock: Clock,
    private readonly timeouts: Timeouts,
  ) {}

  /** For an id that a request has just brought. */
  async find(key: string): Promise<Found> {
    const inGrace = (via: Forwarding): boolean => via.graceUntil > this.clock.now();
    const found = await this.follow(key, (via) => via.mode === 'shared' && inGrace(via));
    return !found.via || inGrace(found.via) ? found : {};
  }

  /** The session as it is now, under whatever id. Throws if it has ended. */
  async reload({ key, meta }: StoredSession, ownMove?: string): Promise<StoredSession> {
    const { live, via } = await this.follow(key, ({ mode, to }) => mode !== 'cut' || to === ownMove);
    // A chosen id can name a new session after the old one has ended.
    if (live && (live.meta.handle === meta.handle || via?.to === (ownMove ?? ''))) return live;
    const error = sessionEnded();
    if (via?.mode === 'cut') cuts.set(error, via);
    throw error;
  }

  async listFor(userId: string): Promise<StoredSession[]> {
    const records = await this.store.list(ownerOf(userId));
    const now = this.clock.now();
    return records.filter(({ expiresAt }) => expiresAt > now).map((record) => this.decode(record));
  }

  isLive({ meta }: SessionContents): boolean {
    return expiryOf(meta, this.timeouts) > this.clock.now();
  }

  /** Gives `undefined` if another session has the key. */
  async create(key: string, contents: SessionContents): Promise<StoredSession | undefined> {
    // A random start keeps a write to an ended session off a later one with the same chosen id.
    const session = { ...this.touched(contents), key, version: randomInt(1, 2 ** 40), commits: [] };
    const record = this.encode(session);
    try {
      return (await this.store.create(record)) ? session : undefined;
    } catch (error) {
      if (isTimeout(error)) throw error;
      if (await this.store.create(record)) return session;
      // The first try landed, and only its answer was lost.
      const { live } = await this.find(key);
      if (live?.meta.handle === contents.meta.handle) return live;
      throw error;
    }
  }

  /** Frees a chosen id from what is left of an earlier session. Gives the live session if there is one. */
  async claim(key: string): Promise<StoredSession | undefined> {
    const record = await this.store.load(key);
    if (!record) return undefined;
    const { live } = record.marker ? {} : this.judge(record);
    if (!live) await this.store.delete(key, record.version);
    return live;
  }

  change(base: StoredSession, edit: Edit): Promise<StoredSession> {
    return this.committer.commit({
      lane: base.meta.handle,
      base: this.isLive(base) ? base : undefined,
      reload: () => this.reload(base),
      change: (current) => {
        const contents = edit(current);
        return contents && { ...current, ...this.touched(contents) };
      },
      save: (next) => this.store.update(this.encode(next)),
    });
  }

  /** Tries once: whoever wins the conflict has extended or ended the session. */
  async touch(base: StoredSession): Promise<StoredSession | undefined> {
    const next = { ...base, ...this.touched(base), version: base.version + 1 };
    return this.isLive(base) && (await this.store.update(this.encode(next))) ? next : undefined;
  }

  /**
   * Copies the session to `key`, which no client knows yet, then swaps the old record for a forwarding. The swap decides:
   * if the session ends first, the copy is never used. `edit` gives `undefined` to call it off.
   */
  async move(
    base: StoredSession,
    key: string,
    mode: Forwarding['mode'],
    edit: (current: StoredSession) => SessionContents | undefined,
  ): Promise<StoredSession> {
    const copy: { version?: number; stored?: boolean } = {};
    const dropCopy = async (): Promise<unknown> => copy.version !== undefined && this.store.delete(key);
    const save = async (next: StoredSession, current: StoredSession): Promise<boolean | undefined> => {
      if (copy.version !== next.version) {
        await dropCopy();
        Object.assign(copy, { version: next.version, stored: false });
      }
      if (!copy.stored) await this.store.create(this.encode(next));
      copy.stored = true;
      return this.store.update(this.forwarding(current, next, mode));
    };
    try {
      const moved = await this.committer.commit({
        lane: base.meta.handle,
        base: this.isLive(base) ? base : undefined,
        reload: () => this.reload(base, key),
        change: (current) => {
          const contents = edit(current);
          return contents && { ...current, ...this.touched(contents), key };
        },
        save,
      });
      if (moved.key !== key) await dropCopy();
      return moved;
    } catch (error) {
      // After a store failure the swap may still land, so the copy is left to expire.
      if (!hasCode(error, 'STORE_UNAVAILABLE')) await dropCopy();
      throw error;
    }
  }

  /** Deletes by version, so that a session which has just moved is followed. Throws if it had ended already. */
  async end(base: StoredSession): Promise<void> {
    let answerLost = false;
    await this.committer
      .commit({
        lane: base.meta.handle,
        base,
        reload: () => this.reload(base),
        change: (current) => current,
        save: async (_, { key, version }) => {
          answerLost = true;
          const deleted = await this.store.delete(key, version);
          answerLost = false;
          return deleted;
        },
      })
      .catch((error: unknown) => {
        if (!answerLost || !hasCode(error, 'SESSION_ENDED') || loginBehind(error)) throw error;
      });
  }

  private async follow(key: string, passes: (via: Forwarding) => boolean, via?: Forwarding): Promise<Found> {
    const record = await this.store.load(key);
    if (!record) return { via };
    if (!record.marker) return via ? { ...this.judge(record), via } : this.judge(record);
    if (record.expiresAt <= this.clock.now()) return { via };
    const { header } = this.envelope.open<Forwarding>(key, record.payload);
    return passes(header) ? this.follow(header.to, passes, header) : { via: header };
  }

  /** The timeouts count as they are set today, and as they were at the last write. */
  private judge(record: SessionRecord): Found {
    if (record.expiresAt > this.clock.now()) {
      const session = this.decode(record);
      return this.isLive(session) ? { live: session } : { expired: session };
    }
    try {
      return { expired: this.decode(record) };
    } catch {
      // Its key may have been retired since, which must not lock its visitor out.
      return {};
    }
  }

  private touched({ meta, data }: SessionContents): SessionContents {
    return { meta: { ...meta, touchedAt: this.clock.now() }, data };
  }

  private encode({ key, version, commits, meta, data }: StoredSession): SessionRecord {
    const payload = this.envelope.seal(key, { meta, commits }, data);
    return { key, version, owner: ownerIn(meta), expiresAt: expiryOf(meta, this.timeouts), marker: false, payload };
  }

  private decode({ key, version, payload }: SessionRecord): StoredSession {
    const { header, data } = this.envelope.open<{ meta: SessionMeta; commits: Versioned['commits'] }>(key, payload);
    return { key, version, commits: header.commits, meta: header.meta, data };
  }

  private forwarding(from: StoredSession, to: StoredSession, mode: Forwarding['mode']): SessionRecord {
    const now = this.clock.now();
    const header: Forwarding = { mode, to: to.key, graceUntil: now + GRACE, userId: to.meta.userId };
    return {
      key: from.key,
      version: to.version,
      owner: ownerIn(from.meta),
      expiresAt: now + FORWARDING_LIFETIME,
      marker: true,
      payload: this.envelope.seal(from.key, header),
    };
  }
}

const ownerIn = ({ userId }: SessionMeta): string | null => (userId === undefined ? null : ownerOf(userId));
