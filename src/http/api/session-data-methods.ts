import { invalidArgument } from '../../errors.js';
import { isRecord } from '../../options/checks.js';
import { own } from '../../session/data/values.js';
import type { WorkingCopy } from '../../session/working-copy.js';
import type { CounterKey, ItemOf, Or, SessionKey, SessionValue, SessionValues, Untyped } from './session-data.js';
import type { RequestSlot } from '../context/request-context.js';

type Keys = SessionKey | readonly SessionKey[];
type Read<Key> = SessionValue<Key, Untyped>;

/** Passport keeps its login among the data, and `flush()` leaves a login alone. */
const PASSPORT_KEY = 'passport';

function checkKey(key: unknown): string {
  if (typeof key === 'string') return key;
  throw invalidArgument(`A session key must be a string, but got a value of type ${typeof key}.`);
}

const listOf = (keys: Keys): string[] => (Array.isArray(keys) ? keys : [keys]).map(checkKey);

const entriesOf = (keyOrValues: unknown, value: unknown): [string, unknown][] =>
  isRecord(keyOrValues) ? Object.entries(keyOrValues) : [[checkKey(keyOrValues), value]];

function lookUp(copy: WorkingCopy, key: string, watch: boolean): unknown {
  const flashed = copy.getFlash(key);
  if (flashed !== undefined) return flashed;
  return watch ? copy.draft.get(key) : own(copy.draft.values, key);
}

const orElse = (value: unknown, fallback: unknown): unknown => (value === undefined ? fallback : value);

/** The methods of `HttpSession` and `SessionService` that read and change data. */
export abstract class SessionDataMethods {
  /** @internal */
  protected abstract get slot(): RequestSlot;

  /** The live plain object. Changes to it are saved, however deep. */
  get data(): SessionValues {
    return this.slot.read().copy.draft.expose();
  }

  /** The fallback stands in for a missing key, not for `null`. Changes to an object that it returns are saved. */
  get<Key extends SessionKey>(key: Key): Read<Key> | undefined;
  get<Key extends SessionKey, Fallback>(key: Key, fallback: Fallback): Or<Read<Key>, Fallback>;
  get(key: string, fallback?: unknown): unknown {
    return orElse(lookUp(this.slot.read().copy, checkKey(key), true), fallback);
  }

  /** Every key with its value, flash data too. */
  all(): SessionValues {
    const { copy } = this.slot.read();
    const keys = [...Object.keys(copy.draft.values), ...copy.flashKeys()];
    return Object.fromEntries(keys.map((key) => [key, lookUp(copy, key, true)]));
  }

  /** Whether all the keys are there, even as `null`. */
  has(keys: Keys): boolean {
    const { copy } = this.slot.read();
    return listOf(keys).every((key) => lookUp(copy, key, false) !== undefined);
  }

  /** Whether all the keys are there, and none is `null`. */
  exists(keys: Keys): boolean {
    const { copy } = this.slot.read();
    return listOf(keys).every((key) => (lookUp(copy, key, false) ?? null) !== null);
  }

  /** Replaces the value whole. `undefined` removes the key. */
  set<Key extends SessionKey>(key: Key, value: SessionValue<Key> | undefined): void;
  set(values: SessionValues): void;
  set(keyOrValues: unknown, given?: unknown): void {
    const { copy } = this.slot.write();
    for (const [key, value] of entriesOf(keyOrValues, given)) {
      if (value === undefined) copy.draft.delete(key);
      else copy.draft.set(key, value);
      copy.forgetFlash(key);
    }
  }

  /**
   * Stores and returns what `next` makes of the value. After a parallel write `next` runs again, so keep it pure.
   *
   * @example
   * session.update('best', (best = 0) => Math.max(best, score));
   */
  update<Key extends SessionKey>(key: Key, next: (current: Read<Key> | undefined) => Read<Key>): Read<Key> {
    return this.slot.write().copy.draft.update(checkKey(key), next as (current: unknown) => unknown) as Read<Key>;
  }

  /** Appends to an array, and starts one where there is none. */
  push<Key extends SessionKey>(key: Key, value: ItemOf<SessionValue<Key>>): void {
    this.slot.write().copy.draft.push(checkKey(key), value);
  }

  /** Parallel increments all count. Returns the count as this request sees it; use `atomic()` for the exact one. */
  increment<Key extends SessionKey>(key: Key & CounterKey<Key>, by = 1): number {
    return this.add(key, by, 1);
  }

  decrement<Key extends SessionKey>(key: Key & CounterKey<Key>, by = 1): number {
    return this.add(key, by, -1);
  }

  /** Returns whether any of the keys was there. */
  forget(keys: Keys): boolean {
    const { copy } = this.slot.read();
    const present = listOf(keys).filter(
      (key) => Object.hasOwn(copy.draft.values, key) || copy.flashKeys().includes(key),
    );
    for (const key of present) {
      this.slot.write().copy.draft.delete(key);
      copy.forgetFlash(key);
    }
    return present.length > 0;
  }

  /** The same as `forget()`. */
  remove(keys: Keys): boolean {
    return this.forget(keys);
  }

  /** Reads and forgets. Parallel requests can each get the value, unless they pull inside `atomic()`. */
  pull<Key extends SessionKey>(key: Key): Read<Key> | undefined;
  pull<Key extends SessionKey, Fallback>(key: Key, fallback: Fallback): Or<Read<Key>, Fallback>;
  pull(key: string, fallback?: unknown): unknown {
    const value: unknown = this.get(key, fallback);
    this.forget(key);
    return value;
  }

  /** The same as `pull()`. */
  once<Key extends SessionKey>(key: Key): Read<Key> | undefined;
  once<Key extends SessionKey, Fallback>(key: Key, fallback: Fallback): Or<Read<Key>, Fallback>;
  once(key: string, fallback?: unknown): unknown {
    return this.pull(key, fallback) as unknown;
  }

  /** Removes the data. The session and its login stay. */
  flush(): void {
    const state = this.slot.write();
    const { copy } = state;
    if (!state.stored && !state.chosen && state.engine.settings.defaults === undefined) copy.draft.reset({});
    else copy.draft.clear((key) => key === PASSPORT_KEY || copy.kept?.source.owns(key) === true);
    for (const key of copy.flashKeys()) copy.forgetFlash(key);
  }

  /** Keeps a value for this request and the next one that uses the session. */
  flash<Key extends SessionKey>(key: Key, value: SessionValue<Key>): void;
  flash(values: SessionValues): void;
  flash(keyOrValues: unknown, given?: unknown): void {
    const { copy } = this.slot.write();
    for (const [key, value] of entriesOf(keyOrValues, given)) copy.flash(key, value);
  }

  /** As `get()`, for flash data alone. */
  getFlash<Key extends SessionKey>(key: Key): Read<Key> | undefined;
  getFlash<Key extends SessionKey, Fallback>(key: Key, fallback: Fallback): Or<Read<Key>, Fallback>;
  getFlash(key: string, fallback?: unknown): unknown {
    return orElse(this.slot.read().copy.getFlash(checkKey(key)), fallback);
  }

  /** Keeps these flash values, or all, for one more request. */
  reflash(keys?: Keys): void {
    const flashed = this.slot.read().copy.flashKeys();
    for (const key of keys === undefined ? flashed : listOf(keys)) {
      if (flashed.includes(key)) this.slot.write().copy.reflash(key);
    }
  }

  private add(key: string, amount: number, sign: number): number {
    const name = JSON.stringify(checkKey(key));
    if (!Number.isFinite(amount))
      throw invalidArgument(`The step for the session key ${name} must be a finite number.`);
    return this.slot.write().copy.draft.update(key, (current) => {
      const count = current ?? 0;
      if (typeof count !== 'number') throw invalidArgument(`The session key ${name} holds no number to count with.`);
      return count + sign * amount;
    }) as number;
  }
}
