import type { Data } from '../../session/data/values.js';

/** Where the plain properties of `req.session` are kept. */
export interface Properties {
  keys(): string[];
  has(key: string): boolean;
  get(key: string): unknown;
  set(key: string, value: unknown): void;
  delete(key: string): void;
}

/**
 * One object with the `members` and, beside them, the properties. A member, or a method of their prototype, wins
 * over a property of the same name. `cookie` is the one member that is listed among the keys, as in express-session.
 */
export function withProperties<Members extends object>(members: Members, properties: Properties): Members & Data {
  const methods = Object.getPrototypeOf(members) as object;
  const isProperty = (key: string | symbol): key is string =>
    typeof key === 'string' && !Object.hasOwn(members, key) && !Object.hasOwn(methods, key);
  // `await` asks every object for `then`, which is no use of the session.
  const isThere = (key: string | symbol): key is string => isProperty(key) && key !== 'then' && properties.has(key);
  const described = (value: unknown): PropertyDescriptor => ({
    value,
    writable: true,
    enumerable: true,
    configurable: true,
  });
  return new Proxy(members, {
    get: (_, key): unknown => (isThere(key) ? properties.get(key) : Reflect.get(members, key)),
    has: (_, key) => isThere(key) || key in members,
    set(_, key, value) {
      if (!isProperty(key)) return Reflect.set(members, key, value);
      properties.set(key, value);
      return true;
    },
    defineProperty(_, key, descriptor) {
      if (!isProperty(key)) return Reflect.defineProperty(members, key, descriptor);
      if (!('value' in descriptor)) return false;
      properties.set(key, descriptor.value);
      return true;
    },
    deleteProperty(_, key) {
      if (isProperty(key)) properties.delete(key);
      return true;
    },
    ownKeys: () => ['cookie', ...properties.keys().filter(isProperty)],
    getOwnPropertyDescriptor(_, key) {
      if (key === 'cookie') return described(Reflect.get(members, key));
      return isThere(key) ? described(properties.get(key)) : undefined;
    },
    preventExtensions: () => false,
  }) as Members & Data;
}
