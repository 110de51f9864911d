import { LatchkeyError, sessionEnded } from '../errors.js';
import type { Engine } from './engine.js';
import { keyOf, randomToken } from './ids.js';
import type { Forwarding, SessionMeta, StoredSession } from './records/stored-session.js';
import { isTouchDue } from './records/timeouts.js';
import { about } from './session-events.js';
import type { SessionHost } from './session-host.js';
import { aged, tidy } from './tidying.js';
import { reportTimeout } from './timeout-report.js';
import { WorkingCopy, type Pending } from './working-copy.js';

/** One session within one request, from load to commit. */
export class SessionState {
  readonly copy: WorkingCopy;
  /** The record as last seen. A session that nothing was written to has none. */
  stored?: StoredSession;
  /** What the response has to do with the client's id. */
  delivery?: 'issue' | 'extend' | 'expire';
  /** The request's id has been replaced, so the response must leave the client's newer one alone. */
  straggler = false;
  /** Where the request's id led, if it has just been replaced. It opens nothing: only a login may follow it. */
  replacedBy?: Forwarding;
  /** Set while this request holds the session's lock. */
  lock?: { holder: string };
  /** The id came from server code, so a parallel request may create the same session. */
  chosen = false;
  /** Whether the flash data has aged and the session was touched. */
  tidied = false;
  /** The client's cookie has to be extended, which takes a write just before the response. */
  owesTouch = false;
  /** Inside `atomic()`, whose changes are saved together or not at all. */
  isolated = false;
  private knownId?: string;
  private running?: Promise<unknown>;

  constructor(
    readonly engine: Engine,
    readonly host: SessionHost,
  ) {
    this.copy = new WorkingCopy(engine);
  }

  get id(): string {
    return (this.knownId ??= randomToken(this.engine.settings.idLength));
  }

  get userId(): string | undefined {
    return this.stored?.meta.userId;
  }

  /** Takes on a stored session, or with no arguments a new one. Unsaved changes are dropped. */
  become(id?: string, stored?: StoredSession): void {
    if (stored?.meta.userId !== this.userId) this.copy.kept = undefined;
    this.knownId = id;
    this.stored = stored;
    this.straggler = this.chosen = false;
    this.replacedBy = undefined;
    this.copy.show(stored);
  }

  rename(id: string | undefined): void {
    this.knownId = id;
    this.chosen = false;
  }

  async load(id: string, chosen = false): Promise<void> {
    const { records, store } = this.engine;
    const { live, expired, via } = await records.find(keyOf(id, this.host.scope));
    this.become(live || chosen ? id : undefined, live);
    this.chosen = chosen;
    this.straggler = via !== undefined && (live !== undefined || !chosen);
    if (this.straggler && !live) this.replacedBy = via;
    // Of parallel requests, the one that removes the record reports the timeout.
    if (expired && (await store.delete(expired.key, expired.version))) reportTimeout(this, expired, id);
  }

  /** Keeps this request's own saves, logins and so on from overlapping. */
  inOrder<T>(work: () => Promise<T>): Promise<T> {
    const result = this.running ? this.running.then(work) : work();
    const done = (): void => {
      if (this.running === running) this.running = undefined;
    };
    const running = (this.running = result.then(done, done));
    return result;
  }

  get isBusy(): boolean {
    return this.running !== undefined;
  }

  hasChanges(): boolean {
    return this.copy.hasChanges(this.stored !== undefined);
  }

  needsTidying(): boolean {
    if (!this.stored || this.tidied) return false;
    const { settings, clock } = this.engine;
    return this.owesTouch || isTouchDue(this.stored.meta, settings, clock.now()) || this.copy.ageing() !== undefined;
  }

  discard(): void {
    this.copy.show(this.stored);
  }

  /** Saves the changes. The `last` commit before the response also ages flash data and touches. Call it `inOrder`. */
  async commit(last = false): Promise<void> {
    try {
      if (this.hasChanges()) await this.write(this.copy.take(), last);
      else if (last && this.needsTidying()) await tidy(this);
    } catch (error) {
      // The app has been told, and a second try could apply a change twice.
      this.discard();
      this.tidied = true;
      throw error;
    }
    this.tidied ||= last;
  }

  /** Throws if this request's lock has passed to another. */
  assertLockHeld({ lease }: SessionMeta): void {
    if (!this.lock || lease?.holder === this.lock.holder) return;
    const problem = 'The lock on the session ran out and another request took it, so the change was not saved.';
    throw new LatchkeyError('LOCK_LOST', `${problem} Raise "ttl", or do less while holding the lock.`, 409);
  }

  async write(pending: Pending, last: boolean): Promise<void> {
    const base = this.stored ?? (await this.create(pending));
    if (!base) return;
    const { records, settings, clock } = this.engine;
    const ageing = last && !this.tidied ? this.copy.ageing() : undefined;
    const attempt = { wrote: false };
    const saved = await records.change(base, (current) => {
      this.assertLockHeld(current.meta);
      const next = pending.applyTo(current);
      const touches = last && (this.owesTouch || isTouchDue(current.meta, settings, clock.now()));
      attempt.wrote = next !== current || ageing !== undefined || touches;
      return attempt.wrote ? aged(next, ageing) : undefined;
    });
    this.noteSaved(saved, attempt.wrote, last);
    // After the session's own commit, which has shown that it is still live.
    if (pending.kept) await this.copy.kept?.commit(pending.kept);
  }

  noteSaved(saved: StoredSession, extended: boolean, last: boolean): void {
    if (saved.key !== this.stored?.key && this.stored) this.straggler = true;
    this.stored = saved;
    if (!extended || !this.host.slides()) return;
    // The id may be replaced before the response leaves, so only the last commit vouches for it.
    if (last) this.delivery ??= 'extend';
    else this.owesTouch = true;
  }

  /** For a request that goes on after its last commit, as the id may be replaced meanwhile. */
  postponeExtension(): void {
    if (this.delivery !== 'extend') return;
    this.delivery = undefined;
    this.owesTouch = true;
    this.tidied = false;
  }

  /** Gives the session if a parallel request with the same chosen id created it first. */
  private async create(pending: Pending): Promise<StoredSession | undefined> {
    if (this.straggler) throw sessionEnded();
    if (!this.chosen) this.host.assertCanIssue();
    const { records, defaults, events } = this.engine;
    const key = keyOf(this.id, this.host.scope);
    const contents = pending.applyTo({ meta: { ...this.copy.meta, ...this.host.client() }, data: defaults });
    for (let attempt = 0; attempt < 3; attempt++) {
      const created = await records.create(key, contents);
      this.stored = created ?? (await records.claim(key));
      if (!this.stored) continue;
      this.delivery = 'issue';
      if (!created) return this.stored;
      events.emit('created', { ...about(created.meta), id: this.id });
      return undefined;
    }
    throw sessionEnded();
  }
}
