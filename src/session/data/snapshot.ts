import { appending, assignment, removal, type Change, type Place } from './changes.js';
import type { DataCodec } from './data-codec.js';
import { isPlainObject, own, type Data } from './values.js';

/** A value as it was. It keeps each object's identity, which tells an assignment from a change in place. */
export interface Snapshot {
  readonly value: unknown;
  readonly members?: Map<string, Snapshot>;
  readonly items?: Snapshot[];
  /** For other objects, such as a `Date` or a `Map`. */
  readonly text?: string;
}

export function takeSnapshot(outer: DataCodec, value: unknown): Snapshot {
  if (typeof value !== 'object' || value === null) return { value };
  const codec = outer.within(value);
  if (Array.isArray(value)) return { value, items: Array.from(value, (item) => takeSnapshot(codec, item)) };
  if (!isPlainObject(value)) return { value, text: codec.encode({ value }) };
  const members = new Map<string, Snapshot>();
  for (const key of Object.keys(value)) members.set(key, takeSnapshot(codec, value[key]));
  return { value, members };
}

/** Adds to `changes` what was done at `place` since the snapshot. */
export function findChanges(
  outer: DataCodec,
  before: Snapshot | undefined,
  parent: Data,
  place: Place,
  changes: Change[],
): void {
  const value = own(parent, place.key);
  const codec = outer.within(value);
  const frozen = (part: unknown): (() => unknown) => codec.freeze([...place.parents, place.key].join('.'), part);
  if (!Object.hasOwn(parent, place.key)) {
    if (before) changes.push(removal(place));
  } else if (before?.members && before.value === value) {
    const parents = [...place.parents, place.key];
    for (const key of new Set([...before.members.keys(), ...Object.keys(value as Data)])) {
      findChanges(codec, before.members.get(key), value as Data, { parents, key }, changes);
    }
  } else if (before?.items && before.value === value && startsWith(codec, value as unknown[], before.items)) {
    const added = (value as unknown[]).slice(before.items.length);
    if (added.length > 0) changes.push(appending(place, frozen(added)));
  } else if (!before || !isUnchanged(codec, before, value)) {
    changes.push(assignment(place, frozen(value)));
  }
}

const startsWith = (codec: DataCodec, list: unknown[], items: Snapshot[]): boolean =>
  list.length >= items.length && items.every((item, at) => isUnchanged(codec, item, list[at]));

function isUnchanged(codec: DataCodec, { value: old, members, items, text }: Snapshot, value: unknown): boolean {
  if (!Object.is(old, value)) return false;
  if (items) return (value as unknown[]).length === items.length && startsWith(codec, value as unknown[], items);
  if (!members) return text === undefined || encodesAs(codec, value, text);
  const keys = Object.keys(value as Data);
  return (
    keys.length === members.size &&
    keys.every((key) => {
      const member = members.get(key);
      return member !== undefined && isUnchanged(codec, member, (value as Data)[key]);
    })
  );
}

function encodesAs(codec: DataCodec, value: unknown, text: string): boolean {
  try {
    return codec.encode({ value }) === text;
  } catch {
    // It counts as changed, and storing the change raises the error under the right key.
    return false;
  }
}
