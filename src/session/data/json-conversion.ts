import { types } from 'node:util';
import { MAX_DEPTH, tooDeep, unstorable } from './limits.js';
import { put, type Data } from './values.js';

// Code for express-session counts on JSON.stringify(), which drops or empties what it cannot write and never refuses it.

const convertible = new WeakSet<object>();

/** Marks a value of `req.session`. What cannot be stored in it, now or after a change in place, is converted. */
export function allowJsonConversion<T>(value: T): T {
  if (typeof value === 'object' && value !== null) convertible.add(value);
  return value;
}

export const allowsJsonConversion = (value: unknown): boolean => convertible.has(value as object);

const isDropped = (value: unknown): boolean => typeof value === 'function' || typeof value === 'symbol';

/** A copy with what JSON keeps of functions, errors and the like. Dates, maps, sets and bytes stay what they are. */
export function convertAsJson(key: string, value: unknown, ancestors: readonly object[] = []): unknown {
  if (isDropped(value)) return undefined;
  if (typeof value !== 'object' || value === null) return value;
  if (types.isDate(value) || types.isArrayBuffer(value) || ArrayBuffer.isView(value)) return value;
  if (ancestors.includes(value)) throw unstorable([key], 'a cycle');
  if (ancestors.length > MAX_DEPTH) throw tooDeep(key);
  const path = [...ancestors, value];
  const convert = (member: unknown): unknown => convertAsJson(key, member, path);
  const item = (member: unknown): unknown => (isDropped(member) ? null : convert(member));
  if (Array.isArray(value)) return value.map(item);
  if (types.isSet(value)) return new Set([...value].map(item));
  if (types.isMap(value)) return new Map([...value].map(([name, member]) => [item(name), item(member)]));
  if (types.isBoxedPrimitive(value)) return convert(value.valueOf());
  const { toJSON } = value as { toJSON?: unknown };
  const json: unknown = typeof toJSON === 'function' ? toJSON.call(value) : value;
  if (json !== value) return convert(json);
  const copy: Data = {};
  for (const [name, member] of Object.entries(value)) if (!isDropped(member)) put(copy, name, convert(member));
  return copy;
}
