import { invalidArgument } from '../../errors.js';
import { isPlainObject, own, put, remove, type Data } from './values.js';

/** Something that a request did to the data, which can be done again to newer data. */
export interface Change {
  /** The top-level key that it concerns, or none if it concerns all. */
  readonly key: string | undefined;
  apply(data: Data): void;
}

/** The objects on the way down, and the key within the last. */
export interface Place {
  readonly parents: readonly string[];
  readonly key: string;
}

export const topLevel = (key: string): Place => ({ parents: [], key });

/** Objects that another request removed or replaced are made again. */
function parentOf(data: Data, { parents }: Place): Data {
  return parents.reduce((parent, key) => {
    if (!isPlainObject(own(parent, key))) put(parent, key, {});
    return own(parent, key) as Data;
  }, data);
}

const changeAt = (place: Place, apply: Change['apply']): Change => ({ key: place.parents[0] ?? place.key, apply });

export const assignment = (place: Place, value: () => unknown): Change =>
  changeAt(place, (data) => put(parentOf(data, place), place.key, value()));

export const removal = (place: Place): Change =>
  changeAt(place, (data) => {
    const parent = place.parents.reduce<unknown>((at, key) => (isPlainObject(at) ? own(at, key) : undefined), data);
    if (isPlainObject(parent)) remove(parent, place.key);
  });

export const appending = (place: Place, items: () => unknown): Change =>
  changeAt(place, (data) => {
    const list = listAt(parentOf(data, place), place.key);
    for (const item of items() as unknown[]) list.push(item);
  });

export const updating = (key: string, next: (current: unknown) => unknown): Change => ({
  key,
  apply(data) {
    const current = own(data, key);
    const value = next(current);
    if (value !== undefined) put(data, key, value);
    else if (current !== undefined) {
      throw invalidArgument(`update(${JSON.stringify(key)}) got undefined. Return the new value, or call forget().`);
    }
  },
});

export const clearing = (stays: (key: string) => boolean): Change => ({
  key: undefined,
  apply(data) {
    for (const key of Object.keys(data)) if (!stays(key)) remove(data, key);
  },
});

/** Starts an array where there is none, also in place of another value. */
export function listAt(parent: Data, key: string): unknown[] {
  const current = own(parent, key);
  const list: unknown[] = Array.isArray(current) ? current : [];
  put(parent, key, list);
  return list;
}
