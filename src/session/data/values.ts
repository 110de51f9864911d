export type Data = Record<string, unknown>;

export function isPlainObject(value: unknown): value is Data {
  if (typeof value !== 'object' || value === null) return false;
  // Not compared with Object.prototype, as a test runner's sandbox has its own.
  const prototype = Object.getPrototypeOf(value) as object | null;
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

export const own = (data: Data, key: string): unknown => (Object.hasOwn(data, key) ? data[key] : undefined);

export function put(data: Data, key: string, value: unknown): void {
  if (key !== '__proto__') data[key] = value;
  else Object.defineProperty(data, key, { value, writable: true, enumerable: true, configurable: true });
}

export function remove(data: Data, key: string): void {
  Reflect.deleteProperty(data, key);
}

export const pick = (data: Data, test: (key: string) => boolean): Data =>
  Object.fromEntries(Object.entries(data).filter(([key]) => test(key)));
