/**
 * Add your keys here to have them typed. Keys that are not listed stay allowed.
 *
 * @example
 * declare module 'nest-latchkey' {
 *   interface SessionData { cart: string[]; visits: number }
 * }
 */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- users fill it
export interface SessionData {}

/** Any string, with the listed keys offered first. */
// eslint-disable-next-line @typescript-eslint/no-redundant-type-constituents -- empty only until users fill it
export type SessionKey = keyof SessionData | (string & {});

export type SessionValue<Key, Unlisted = unknown> = Key extends keyof SessionData ? SessionData[Key] : Unlisted;

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- an app that lists no keys must not have to cast each read
export type Untyped = any;

/** A fallback that fits the value's type adds nothing to it, so `[]` stays a `string[]`. */
export type Or<Value, Fallback> =
  Exclude<Value, undefined> | (Fallback extends Exclude<Value, undefined> ? never : Fallback);

export type SessionValues = Partial<SessionData> & Record<string, Untyped>;

export type ItemOf<List> = unknown extends List
  ? unknown
  : NonNullable<List> extends readonly (infer Item)[]
    ? Item
    : never;

/** The key itself, unless it is listed as something other than a number. */
export type CounterKey<Key> = Key extends keyof SessionData ? (number extends SessionData[Key] ? Key : never) : Key;
