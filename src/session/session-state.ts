import { hasCode, LatchkeyError, sessionEnded } from '../errors.js';
import type { OwnerRow } from '../stores/session-store.js';
import type { Data } from './data/values.js';
import type { Engine } from './engine.js';
import { keyOf, randomToken } from './ids.js';
import type { Forwarding, SessionContents, SessionMeta, StoredSession } from './records/stored-session.js';
import { isTouchDue } from './records/timeouts.js';
import { about } from './session-events.js';
import type { SessionHost } from './session-host.js';
import { reportTimeout } from './timeout-report.js';
import { refusalOfStep } from './within-step.js';
import { WorkingCopy, type MetaEdit, type Pending } from './working-copy.js';

/** What the response has to do with the client's id. */
type Delivery = 'issue' | 'extend' | 'expire';

const aged = (contents: SessionContents, ageing?: MetaEdit): SessionContents =>
  ageing ? { meta: ageing(contents.meta), data: contents.data } : contents;

/** One session within one request, from load to commit. Its state is changed only through its methods. */
export class SessionState {
  readonly copy: WorkingCopy;
  #id?: string;
  #stored?: StoredSession;
  #delivery?: Delivery;
  #hasReplacedId = false;
  #replacedBy?: Forwarding;
  #wasPushedOut = false;
  #mayBeOvertaken = false;
  #lock?: { readonly holder: string };
  #chosen = false;
  #isTouchedAndAged = false;
  #owesTouch = false;
  #isInAtomic = false;
  #running?: Promise<unknown>;

  constructor(
    readonly engine: Engine,
    readonly host: SessionHost,
  ) {
    this.copy = new WorkingCopy(engine);
  }

  get id(): string {
    return (this.#id ??= randomToken(this.engine.settings.idLength));
  }

  get userId(): string | undefined {
    return this.#stored?.meta.userId;
  }

  /** The record as last seen. A session that nothing was written to has none. */
  get stored(): StoredSession | undefined {
    return this.#stored;
  }

  get delivery(): Delivery | undefined {
    return this.#delivery;
  }

  /** Another request has replaced this one's id, so the response must not overwrite the client's newer id. */
  get hasReplacedId(): boolean {
    return this.#hasReplacedId;
  }

  /** Where the request's id leads, if it has just been replaced. Only a login may follow this forwarding. */
  get replacedBy(): Forwarding | undefined {
    return this.#replacedBy;
  }

  /** The user's limit of sessions has ended the client's login, and it has not logged in or out since. */
  get wasPushedOut(): boolean {
    return this.#wasPushedOut || this.#stored?.meta.notes?.pushedOut !== undefined;
  }

  /** Set while this request holds the session's lock. */
  get lock(): { readonly holder: string } | undefined {
    return this.#lock;
  }

  /** The app's code chose the id, so a parallel request may create the same session. */
  get chosen(): boolean {
    return this.#chosen;
  }

  /** The client's cookie has to be extended, which takes a write just before the response. */
  get owesTouch(): boolean {
    return this.#owesTouch;
  }

  /** Inside `atomic()`, whose changes are saved together or not at all. */
  get isInAtomic(): boolean {
    return this.#isInAtomic;
  }

  /** Shows another session. Unsaved changes are dropped. */
  switchTo(id: string | undefined, stored: StoredSession | undefined, values?: Data): void {
    if (stored?.meta.userId !== this.userId) this.copy.kept = undefined;
    this.#id = id;
    this.#stored = stored;
    this.#hasReplacedId = this.#chosen = this.#wasPushedOut = false;
    this.#replacedBy = undefined;
    this.copy.show(stored, values);
  }

  /** Shows a new session, which is not stored yet. Unsaved changes are dropped. */
  switchToEmpty(): void {
    this.switchTo(undefined, undefined);
  }

  /** Forgets the session and what the response owed it, so that another can be loaded. */
  reset(): void {
    this.switchToEmpty();
    this.#delivery = undefined;
    this.#isTouchedAndAged = false;
  }

  /** Gives a session that is not stored yet another random id. */
  dropId(): void {
    this.#id = undefined;
    this.#chosen = false;
  }

  /** The session has moved to a new id, with its unsaved changes. */
  noteMoved(id: string, stored: StoredSession): void {
    this.#id = id;
    this.#stored = stored;
    this.#chosen = false;
    this.issueId();
  }

  /** The session has ended, so the response removes the client's id. */
  noteEnded(): void {
    this.dropLock();
    this.switchToEmpty();
    this.#delivery = 'expire';
  }

  /** Has the response give the id to the client. */
  issueId(): void {
    this.#delivery = 'issue';
    this.#mayBeOvertaken = false;
  }

  /** For an id that parallel requests are given too. One of them may replace it before this response leaves. */
  issueSharedId(): void {
    this.issueId();
    this.#mayBeOvertaken = true;
  }

  get mayBeOvertaken(): boolean {
    return this.#mayBeOvertaken;
  }

  /** A slow response must not put an id back that the client has left behind. */
  async withholdIdIfOvertaken(): Promise<void> {
    if (!this.#mayBeOvertaken || !this.#stored) return;
    this.#mayBeOvertaken = false;
    // Without an answer from the store, the client still needs its id.
    const found = await this.engine.records.find(this.#stored.key).catch(() => undefined);
    if (found && (!found.live || found.via)) this.#hasReplacedId = true;
  }

  noteLockTaken(holder: string): void {
    this.#lock = { holder };
  }

  dropLock(): void {
    this.#lock = undefined;
  }

  enterAtomic(): void {
    this.#isInAtomic = true;
  }

  leaveAtomic(): void {
    this.#isInAtomic = false;
  }

  /** Gives the user's row, if the store has read it with the session. */
  async load(id: string, chosen = false): Promise<OwnerRow | undefined> {
    const { records, store } = this.engine;
    const {
      live,
      values,
      ownerRow,
      expired,
      via,
      wasPushedOut = false,
    } = await records.find(keyOf(id, this.host.scope));
    this.switchTo(live || chosen ? id : undefined, live, values);
    this.#chosen = chosen;
    this.#wasPushedOut = wasPushedOut;
    this.#hasReplacedId = via !== undefined && (live !== undefined || !chosen);
    if (this.#hasReplacedId && !live) this.#replacedBy = via;
    // Of parallel requests, the one that removes the record reports the timeout.
    if (expired && (await store.delete(expired.key, expired.version))) reportTimeout(this.engine, expired, id, this.id);
    return ownerRow;
  }

  /** Keeps this request's own saves, logins and so on from overlapping. */
  inOrder<T>(work: () => Promise<T>): Promise<T> {
    const refusal = refusalOfStep(this);
    if (refusal) return Promise.reject(refusal);
    const result = this.#running ? this.#running.then(work) : work();
    const done = (): void => {
      if (this.#running === running) this.#running = undefined;
    };
    const running = (this.#running = result.then(done, done));
    return result;
  }

  get isBusy(): boolean {
    return this.#running !== undefined;
  }

  hasChanges(): boolean {
    return this.copy.hasChanges(this.#stored !== undefined);
  }

  needsTouchOrAgeing(): boolean {
    if (!this.#stored || this.#isTouchedAndAged) return false;
    const { settings, clock } = this.engine;
    return this.#owesTouch || isTouchDue(this.#stored.meta, settings, clock.now()) || this.copy.ageing() !== undefined;
  }

  discard(): void {
    this.copy.show(this.#stored);
  }

  /** Also keeps a later commit from touching the session or ageing its flash data. */
  discardAfterFailure(): void {
    this.discard();
    this.#isTouchedAndAged = true;
  }

  /** Saves the changes. The `last` commit before the response also ages flash data and touches. Call it `inOrder`. */
  async commit(last = false): Promise<void> {
    try {
      if (this.hasChanges()) await this.write(this.copy.take(), last);
      else if (last && this.needsTouchOrAgeing()) await this.touchAndAge();
    } catch (error) {
      // The app has been told, and a second try could apply a change twice.
      this.discardAfterFailure();
      throw error;
    }
    this.#isTouchedAndAged ||= last;
  }

  /** Throws if this request's lock has passed to another. */
  assertLockHeld({ lease }: SessionMeta): void {
    if (!this.#lock || lease?.holder === this.#lock.holder) return;
    const problem = 'The lock on the session ran out and another request took it, so the change was not saved.';
    throw new LatchkeyError('LOCK_LOST', `${problem} Raise "ttl", or do less while holding the lock.`, 409);
  }

  private async write(pending: Pending, last: boolean): Promise<void> {
    const base = this.#stored ?? (await this.create(pending));
    if (!base) return;
    const { records, settings, clock } = this.engine;
    const ageing = last && !this.#isTouchedAndAged ? this.copy.ageing() : undefined;
    const attempt = { wrote: false };
    const saved = await records.change(base, (current) => {
      this.assertLockHeld(current.meta);
      const next = pending.applyTo(current);
      const touches = last && (this.#owesTouch || isTouchDue(current.meta, settings, clock.now()));
      attempt.wrote = next !== current || ageing !== undefined || touches;
      return attempt.wrote ? aged(next, ageing) : undefined;
    });
    this.noteSaved(saved, attempt.wrote, last);
    // After the session's own commit, which has shown that it is still live.
    if (pending.kept) await this.copy.kept?.commit(pending.kept);
  }

  noteSaved(saved: StoredSession, extended: boolean, last: boolean): void {
    if (saved.key !== this.#stored?.key && this.#stored) this.#hasReplacedId = true;
    this.#stored = saved;
    if (!extended || !this.host.slides()) return;
    // The id may be replaced before the response leaves, so only the last commit may extend the cookie.
    if (last) this.#delivery ??= 'extend';
    else this.#owesTouch = true;
  }

  /** A request that goes on after `close()` extends the cookie later, as its id may be replaced meanwhile. */
  postponeExtension(): void {
    if (this.#delivery !== 'extend') return;
    this.#delivery = undefined;
    this.#owesTouch = true;
    this.#isTouchedAndAged = false;
  }

  /** Ages flash data and touches the session. The request itself changed nothing, so it does not fail when this does. */
  private async touchAndAge(): Promise<void> {
    const stored = this.#stored;
    if (!stored) return;
    const { records } = this.engine;
    const ageing = this.copy.ageing();
    try {
      const saved =
        ageing || this.#owesTouch
          ? await records.change(stored, (current) => aged(current, ageing))
          : await records.touch(stored);
      if (saved) this.noteSaved(saved, true, true);
    } catch (error) {
      if (!hasCode(error, 'SESSION_ENDED') && !hasCode(error, 'STORE_UNAVAILABLE')) throw error;
    }
  }

  /** Gives the session if a parallel request with the same chosen id created it first. */
  private async create(pending: Pending): Promise<StoredSession | undefined> {
    if (this.host.isStateless) return undefined;
    if (this.#hasReplacedId) throw sessionEnded();
    if (!this.#chosen) this.host.assertCanIssue();
    const { records, defaults, events } = this.engine;
    const key = keyOf(this.id, this.host.scope);
    const meta = { ...this.copy.meta, ...this.host.client() };
    // The new id replaces the one that leads to the marker, perhaps before the visitor has been told.
    if (this.#wasPushedOut) meta.notes = { ...meta.notes, pushedOut: '1' };
    const contents = pending.applyTo({ meta, data: defaults });
    for (let attempt = 0; attempt < 3; attempt++) {
      const created = await records.create(key, contents);
      this.#stored = created ?? (await records.claim(key));
      if (!this.#stored) continue;
      this.#delivery = 'issue';
      if (!created) return this.#stored;
      events.emit('created', { ...about(created.meta), id: this.id });
      return undefined;
    }
    throw sessionEnded();
  }
}
