import { assignment, clearing, listAt, removal, topLevel, updating, type Change } from './changes.js';
import type { DataCodec } from './data-codec.js';
import { findChanges, takeSnapshot, type Snapshot } from './snapshot.js';
import { own, put, remove, type Data } from './values.js';

/** One request's copy of the data, and the changes made to it. Only objects that were handed out are compared. */
export class Draft {
  private changes: Change[] = [];
  private readonly watched = new Map<string, Snapshot>();
  private watchingAll = false;

  constructor(
    private readonly codec: DataCodec,
    /** For looking only. What goes to the app comes from `get()` or `expose()`. */
    readonly values: Data,
  ) {}

  get(key: string): unknown {
    const value = own(this.values, key);
    if (typeof value === 'object' && !this.watchingAll && !this.watched.has(key)) this.watch(key);
    return value;
  }

  expose(): Data {
    if (!this.watchingAll) for (const key of Object.keys(this.values)) if (!this.watched.has(key)) this.watch(key);
    this.watchingAll = true;
    return this.values;
  }

  set(key: string, value: unknown): void {
    this.changes.push(assignment(topLevel(key), this.codec.freeze(key, value)));
    put(this.values, key, value);
    this.watch(key);
  }

  /** Shows an empty object that counts as a change only once something is put into it. */
  seed(key: string, value: object): void {
    put(this.values, key, value);
    this.watch(key);
  }

  update(key: string, next: (current: unknown) => unknown): unknown {
    this.settle(key);
    const change = updating(key, (current) => {
      const value = next(current);
      this.codec.freeze(key, value);
      return value;
    });
    change.apply(this.values);
    this.changes.push(change);
    this.watch(key);
    return own(this.values, key);
  }

  /** The append is found by comparison later, so a loop of pushes stays linear. */
  push(key: string, value: unknown): void {
    this.codec.freeze(key, [value]);
    const current = this.get(key);
    if (current !== this.watched.get(key)?.value) this.settle(key);
    const list = listAt(this.values, key);
    if (list !== current) this.watch(key);
    list.push(value);
  }

  delete(key: string): boolean {
    if (!Object.hasOwn(this.values, key)) return false;
    remove(this.values, key);
    this.watched.delete(key);
    this.changes.push(removal(topLevel(key)));
    return true;
  }

  clear(stays: (key: string) => boolean): void {
    const change = clearing(stays);
    change.apply(this.values);
    for (const key of this.watched.keys()) if (!stays(key)) this.watched.delete(key);
    this.changes.push(change);
  }

  hasChanges(): boolean {
    for (const key of this.watched.keys()) this.settle(key);
    if (this.watchingAll) for (const key of Object.keys(this.values)) if (!this.watched.has(key)) this.settle(key);
    return this.changes.length > 0;
  }

  takeChanges(): Change[] {
    return this.hasChanges() ? this.changes.splice(0) : [];
  }

  /** Drops all changes and shows other values. Objects that the app holds stay live where they are the same. */
  reset(values: Data): void {
    for (const key of Object.keys(this.values)) if (!Object.hasOwn(values, key)) remove(this.values, key);
    const watchedKeys = new Set(this.watched.keys());
    this.watched.clear();
    this.changes = [];
    for (const [key, value] of Object.entries(values)) {
      if (!watchedKeys.has(key) || !this.holds(key, value)) put(this.values, key, value);
      if (this.watchingAll || watchedKeys.has(key)) this.watch(key);
    }
  }

  private holds(key: string, value: unknown): boolean {
    try {
      return this.codec.encode({ value }) === this.codec.encode({ value: own(this.values, key) });
    } catch {
      return false;
    }
  }

  private watch(key: string): void {
    if (Object.hasOwn(this.values, key)) this.watched.set(key, takeSnapshot(this.codec, this.values[key]));
    else this.watched.delete(key);
  }

  /** Records what was done to the key in place, so that it keeps its order among the other changes. */
  private settle(key: string): void {
    const before = this.watched.get(key);
    if (!before && !this.watchingAll) return;
    const found: Change[] = [];
    findChanges(this.codec, before, this.values, topLevel(key), found);
    for (const change of found) this.changes.push(change);
    if (found.length > 0) this.watch(key);
  }
}
