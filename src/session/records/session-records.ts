import { randomInt } from 'node:crypto';
import { hasCode, sessionEnded, type LatchkeyError } from '../../errors.js';
import type { OwnerRow, SessionRecord } from '../../stores/session-store.js';
import type { Clock } from '../clock.js';
import type { Data } from '../data/values.js';
import { ownerOf } from '../ids.js';
import type { Committer } from './committer.js';
import { Damaged, DamageLog } from './damage.js';
import { EditGroup } from './edit-group.js';
import type { Envelope } from './envelope.js';
import type { GuardedStore } from './guarded-store.js';
import { RecordCodec } from './record-codec.js';
import { SpareCopy } from './spare-copy.js';
import type { Edit, Forwarding, SessionContents, StoredSession } from './stored-session.js';
import { expiryOf, type Timeouts } from './timeouts.js';

/** What an id leads to. With neither `live` nor `expired`, nothing. */
export interface Found {
  readonly live?: StoredSession;
  /** The data of `live`, if it has been decoded already. */
  readonly values?: Data;
  readonly ownerRow?: OwnerRow;
  readonly expired?: StoredSession;
  /** The last forwarding on the way. */
  readonly via?: Forwarding;
  /** The user's limit of sessions has ended it. */
  readonly wasPushedOut?: boolean;
}

/** A random start keeps a write to an ended session off a later record with the same key. */
const firstVersion = (): number => randomInt(1, 2 ** 40);

const endingLogins = new WeakMap<LatchkeyError, Forwarding>();

/** The login that ended the session, if that is what this error reports. */
export const loginThatEnded = (error: unknown): Forwarding | undefined => endingLogins.get(error as LatchkeyError);

/** Sessions as records in the store: finding, changing, moving and ending them. */
export class SessionRecords {
  readonly damageLog = new DamageLog();
  private readonly codec: RecordCodec;
  private readonly groups = new Map<string, EditGroup>();
  private readonly touching = new Map<string, Promise<unknown>>();

  constructor(
    private readonly store: GuardedStore,
    envelope: Envelope,
    private readonly committer: Committer,
    private readonly clock: Clock,
    private readonly timeouts: Timeouts,
  ) {
    this.codec = new RecordCodec(envelope, timeouts);
  }

  /** For an id that a request has just brought. */
  find(key: string): Promise<Found> {
    return this.store.load(key).then((record) => {
      if (record?.marker) return this.findThrough(record);
      return record ? this.liveOrExpired(record) : {};
    });
  }

  /** The session as it is now, under whatever id. Throws if it has ended. */
  async reload({ key, meta }: StoredSession, ownMove?: string): Promise<StoredSession> {
    const record = await this.store.load(key);
    const { live, via } = await this.follow(record, ({ mode, to }) => mode !== 'cut' || to === ownMove);
    // A chosen id can name a new session after the old one has ended.
    if (live && (live.meta.handle === meta.handle || via?.to === (ownMove ?? ''))) return live;
    const error = sessionEnded();
    if (via?.mode === 'cut') endingLogins.set(error, via);
    throw error;
  }

  async listFor(userId: string): Promise<StoredSession[]> {
    const records = await this.store.list(ownerOf(userId));
    const now = this.clock.now();
    return records.filter(({ expiresAt }) => expiresAt > now).map((record) => this.codec.decodeListed(record, userId));
  }

  isLive({ meta }: SessionContents): boolean {
    return expiryOf(meta, this.timeouts) > this.clock.now();
  }

  /** Gives `undefined` if another session has the key. */
  async create(key: string, contents: SessionContents): Promise<StoredSession | undefined> {
    const session = this.renewed({ key, version: firstVersion(), commits: [] }, contents);
    return (await this.store.create(this.codec.encode(session))) ? session : undefined;
  }

  /** Frees a chosen id from what is left of an earlier session. Gives the live session if there is one. */
  async claim(key: string): Promise<StoredSession | undefined> {
    const record = await this.store.load(key);
    if (!record) return undefined;
    const { live } = record.marker ? {} : this.liveOrExpired(record);
    if (!live) await this.store.delete(key, record.version);
    return live;
  }

  change(base: StoredSession, edit: Edit): Promise<StoredSession> {
    if (!this.committer.isBusy(base.meta.handle)) return this.commit(base, edit);
    // Edits are grouped by key too, as requests that came with different ids may not follow the same forwardings.
    const name = base.key + base.meta.handle;
    const waiting = this.groups.get(name);
    if (waiting?.isOpen) return waiting.add(edit);
    const group = new EditGroup();
    this.groups.set(name, group);
    void group.settleWith(this.commit(base, group.edit, group)).then(() => {
      if (this.groups.get(name) === group) this.groups.delete(name);
    });
    return group.add(edit);
  }

  /** Tries once: whoever wins the conflict has extended or ended the session. */
  async touch(base: StoredSession): Promise<StoredSession | undefined> {
    if (!this.isLive(base)) return undefined;
    const name = `${base.key}${base.version}`;
    // Only one could win, and on a row that is locked each would hold a connection.
    const earlier = this.touching.get(name);
    if (earlier) return earlier.then(() => undefined);
    const next = this.renewed({ ...base, version: base.version + 1 }, base);
    const saving = this.store.update(this.codec.encode(next));
    this.touching.set(name, saving);
    return (await saving.finally(() => this.touching.delete(name))) ? next : undefined;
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
    const copy = new SpareCopy(this.store);
    try {
      const moved = await this.committer.commit({
        lane: base.meta.handle,
        base: this.isLive(base) ? base : undefined,
        reload: () => this.reload(base, key),
        change: (current) => {
          const contents = edit(current);
          return contents && this.renewed({ ...current, key }, contents);
        },
        save: async (next, current) => {
          await copy.put(this.codec.encode(next));
          return this.store.update(this.codec.encodeForwarding(current, next, mode, this.clock.now()));
        },
      });
      if (moved.key !== key) await copy.giveUp();
      return moved;
    } catch (error) {
      // After a store failure the swap may still land, so the copy is left to expire.
      if (hasCode(error, 'STORE_UNAVAILABLE')) copy.noteFailure();
      else await copy.giveUp();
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
        save: (_, { key, version }) =>
          this.store.delete(key, version).catch((error: unknown) => {
            answerLost = true;
            throw error;
          }),
      })
      .catch((error: unknown) => {
        if (!answerLost || !hasCode(error, 'SESSION_ENDED') || loginThatEnded(error)) throw error;
      });
  }

  /** Deletes the session and leaves a marker that says why. Gives whether this call ended it. */
  async pushOut(session: StoredSession): Promise<boolean> {
    const { key, version } = session;
    // By version first, which spares the marker of a parallel call. Then by force, so that writes cannot hold it off.
    if (!(await this.store.delete(key, version))) {
      const current = await this.store.load(key);
      if (!current || current.marker || !(await this.store.delete(key))) return false;
    }
    // The store has reported its failure, and the session has ended with or without the marker.
    await this.store.create(this.codec.encodePushedOut(session, firstVersion(), this.clock.now())).catch(() => false);
    return true;
  }

  private commit(base: StoredSession, edit: Edit, group?: EditGroup): Promise<StoredSession> {
    return this.committer.commit({
      lane: base.meta.handle,
      base: this.isLive(base) ? base : undefined,
      reload: () => {
        group?.close();
        return this.reload(base);
      },
      change: (current) => {
        const contents = edit(current);
        return contents && this.renewed(current, contents);
      },
      save: (next) => this.store.update(this.codec.encode(next)),
    });
  }

  private async findThrough(marker: SessionRecord): Promise<Found> {
    const inGrace = (via: Forwarding): boolean => via.graceUntil > this.clock.now();
    const found = await this.follow(marker, (via) => via.mode === 'shared' && inGrace(via));
    if (found.via?.endedBy === 'limit') return { wasPushedOut: true };
    return !found.via || inGrace(found.via) ? found : {};
  }

  private async follow(
    record: SessionRecord | undefined,
    passes: (via: Forwarding) => boolean,
    via?: Forwarding,
  ): Promise<Found> {
    if (!record) return { via };
    if (!record.marker) return via ? { ...this.liveOrExpired(record), via } : this.liveOrExpired(record);
    if (record.expiresAt <= this.clock.now()) return { via };
    let header: Forwarding;
    try {
      header = this.codec.decodeForwarding(record);
    } catch (error) {
      return this.ignoreIfDamaged(record, error);
    }
    return passes(header) ? this.follow(await this.store.load(header.to), passes, header) : { via: header };
  }

  /** A session has to be within both today's timeouts and those that held at its last write. */
  private liveOrExpired(record: SessionRecord): Found {
    const isCurrent = record.expiresAt > this.clock.now();
    try {
      const { session, values } = this.codec.decode(record);
      return isCurrent && this.isLive(session)
        ? { live: session, values, ownerRow: record.ownerRow }
        : { expired: session };
    } catch (error) {
      // An expired record's key may have been retired since, which must not lock its visitor out.
      return isCurrent ? this.ignoreIfDamaged(record, error) : {};
    }
  }

  /** A damaged record counts as none. Any other error is thrown, as another release or key can read that record. */
  private ignoreIfDamaged({ key, version, marker }: SessionRecord, error: unknown): Found {
    if (!(error instanceof Damaged)) throw error;
    const message = `The stored session ${key.slice(0, 12)}… is damaged, so its visitor starts a new one.`;
    this.damageLog.note(key, version, message);
    // Nobody waits for it. A marker is left to expire, as it may be keeping an old id dead.
    if (!marker) this.store.delete(key, version).catch(() => undefined);
    return {};
  }

  /** With no spread, for which V8 would miss its inline caches on every write. */
  private renewed(
    { key, version, commits }: Omit<StoredSession, keyof SessionContents>,
    { meta, data }: SessionContents,
  ): StoredSession {
    return { key, version, commits, meta: Object.assign({}, meta, { touchedAt: this.clock.now() }), data };
  }
}
