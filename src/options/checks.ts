import { LatchkeyError } from '../errors.js';
import { parseDuration } from './duration.js';

/** Returns the value in the form that the code uses, or throws an error that names the option. */
export type Check<T> = (value: unknown, name: string) => T;
export type Checked<Shape> = { [Key in keyof Shape]: Shape[Key] extends Check<infer T> ? T : never };

export function invalidOption(name: string, problem: string): LatchkeyError {
  return new LatchkeyError('INVALID_OPTION', `Latchkey option "${name}" ${problem}`);
}

/** A URL or a connection string has its password before an `@` or after a `=`. */
export function describe(value: unknown): string {
  if (typeof value === 'string' && /[@=]/.test(value)) return 'a text that is not shown, as it may hold a secret';
  if (typeof value === 'string') return JSON.stringify(value.slice(0, 60));
  if (typeof value === 'function') return 'a function';
  if (typeof value === 'object' && value !== null) return Array.isArray(value) ? 'an array' : 'an object';
  return String(value);
}

/** What stands in place of an object, a list or a text may be the very key or password that belongs in it. */
const kindOf = (value: unknown): string =>
  value && ['string', 'number', 'bigint'].includes(typeof value) ? `a ${typeof value}` : describe(value);

export function expecting<T>(expected: string, accepts: (value: unknown) => boolean, show = describe): Check<T> {
  return (value, name) => {
    if (!accepts(value)) throw invalidOption(name, `must be ${expected}, but is ${show(value)}.`);
    return value as T;
  };
}

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export const boolean = expecting<boolean>('true or false', (value) => typeof value === 'boolean');
export const text = expecting<string>(
  'a non-empty string',
  (value) => typeof value === 'string' && value !== '',
  kindOf,
);
export const record = expecting<Record<string, unknown>>('an object', isRecord, kindOf);

export const matching = (pattern: RegExp, expected: string): Check<string> =>
  expecting(expected, (value) => typeof value === 'string' && pattern.test(value));

export const integer = (min: number, max = Number.MAX_SAFE_INTEGER): Check<number> =>
  expecting(
    max === Number.MAX_SAFE_INTEGER ? `a whole number of ${min} or more` : `a whole number from ${min} to ${max}`,
    (value) => typeof value === 'number' && Number.isInteger(value) && value >= min && value <= max,
  );

export const oneOf = <const Choices extends unknown[]>(...choices: Choices): Check<Choices[number]> =>
  expecting(`one of ${choices.map(describe).join(', ')}`, (value) => choices.includes(value));

export const callback = <T>(): Check<T> => expecting('a function', (value) => typeof value === 'function', kindOf);

export const withMethods = <T>(...methods: (keyof T & string)[]): Check<T> =>
  expecting(
    `an object with the methods ${methods.join(', ')}`,
    (value) => isRecord(value) && methods.every((method) => typeof value[method] === 'function'),
    kindOf,
  );

const durationText = expecting(
  "a duration with a unit, such as '90s', '24m' or '7d', or 0 or Infinity",
  (value) => parseDuration(value) !== undefined,
);

/** In milliseconds. */
export const duration: Check<number> = (value, name) => parseDuration(durationText(value, name)) ?? 0;

export const positiveDuration: Check<number> = (value, name) => {
  const milliseconds = duration(value, name);
  if (milliseconds === 0) throw invalidOption(name, 'must be longer than 0.');
  return milliseconds;
};

const LONGEST_TIMER = 2 ** 31 - 1;

/** For a duration that goes to `setTimeout`, which fires at once when given too much. */
export const timer =
  (check: Check<number>): Check<number> =>
  (value, name) => {
    const milliseconds = check(value, name);
    if (milliseconds > LONGEST_TIMER) throw invalidOption(name, "must be at most '24d'.");
    return milliseconds;
  };

export const optional =
  <T>(check: Check<T>): Check<T | undefined> =>
  (value, name) =>
    value === undefined ? undefined : check(value, name);

/** The fallback is written as a user would write it. */
export const withDefault =
  <T>(check: Check<T>, fallback: unknown): Check<T> =>
  (value, name) =>
    check(value === undefined ? fallback : value, name);

export const listOf =
  <T>(check: Check<T>): Check<T[]> =>
  (value, name) =>
    expecting<unknown[]>(
      'an array',
      Array.isArray,
      kindOf,
    )(value, name).map((item, at) => check(item, `${name}[${at}]`));

/** An object with no keys but those given. `hints` says what replaces a key that people bring from elsewhere. */
export function shape<Shape extends Record<string, Check<unknown>>>(
  fields: Shape,
  hints: Record<string, string> = {},
): Check<Checked<Shape>> {
  return (value, name) => {
    const given = record(value, name || 'options');
    const nameOf = (key: string): string => (name ? `${name}.${key}` : key);
    for (const key of Object.keys(given)) {
      if (Object.hasOwn(fields, key)) continue;
      const hint = Object.hasOwn(hints, key) ? hints[key] : undefined;
      throw invalidOption(nameOf(key), `is unknown. ${hint ?? `Use one of: ${Object.keys(fields).join(', ')}.`}`);
    }
    const entries = Object.entries(fields).map(([key, check]) => [key, check(given[key], nameOf(key))]);
    return Object.fromEntries(entries) as Checked<Shape>;
  };
}
