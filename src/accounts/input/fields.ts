import { isRecord } from '../../options/checks.js';
import { own } from '../../session/data/values.js';
import type { FieldErrors, Placeholders, TextKey, Texts } from '../texts/texts.js';

/** What is wrong with one field. */
export class Invalid extends Error {
  constructor(
    readonly text: TextKey,
    readonly values?: Placeholders,
  ) {
    super(text);
  }
}

/** Gives the value in the form that the code uses, or throws `Invalid`. `earlier` has the good fields before it. */
export type Field<T> = (value: unknown, earlier: Record<string, unknown>) => T | Promise<T>;
type Read<Shape> = { [Name in keyof Shape]: Shape[Name] extends (...args: never[]) => infer T ? Awaited<T> : never };

/** Reads a form, a JSON body or a caller's argument. One 400 names every bad field. */
export async function readFields<Shape extends Record<string, Field<unknown>>>(
  texts: Texts,
  input: unknown,
  shape: Shape,
): Promise<Read<Shape>> {
  const values: Record<string, unknown> = {};
  const errors: FieldErrors = {};
  for (const [name, read] of Object.entries(shape)) {
    try {
      values[name] = await read(isRecord(input) ? own(input, name) : undefined, values);
    } catch (error) {
      if (!(error instanceof Invalid)) throw error;
      errors[name] = texts.say(error.text, error.values);
    }
  }
  if (Object.keys(errors).length > 0) throw texts.refuse('INVALID_INPUT', { errors });
  return values as Read<Shape>;
}

const MAX_TEXT = 1024;

const isBlank = (value: unknown): boolean => value === undefined || value === null || value === '';

/** Exactly as it was typed. */
export function verbatim(value: unknown): string {
  if (isBlank(value)) throw new Invalid('invalid.required');
  if (typeof value !== 'string') throw new Invalid('invalid.text');
  if (value.length > MAX_TEXT) throw new Invalid('invalid.tooLong', { max: MAX_TEXT });
  // Half a surrogate pair has no UTF-8, so two different texts would be stored or hashed as one.
  if (/\p{Surrogate}/u.test(value)) throw new Invalid('invalid.text');
  return value;
}

/** Without the spaces and invisible marks that come along when text is pasted. */
export const trimmed = (value: unknown): string => verbatim(verbatim(value).replace(/^[\s\p{Cf}]+|[\s\p{Cf}]+$/gu, ''));

export const optional =
  <T>(read: Field<T>): Field<T | undefined> =>
  (value, earlier) =>
    isBlank(value) ? undefined : read(value, earlier);

export function checkbox(value: unknown): boolean {
  // A hidden field before the box, as some form builders add, makes a list.
  const last: unknown = Array.isArray(value) ? value.at(-1) : value;
  if (isBlank(last)) return false;
  const word = ['string', 'number', 'boolean'].includes(typeof last) ? String(last).trim().toLowerCase() : '';
  if (['on', '1', 'true', 'yes'].includes(word)) return true;
  if (['off', '0', 'false', 'no'].includes(word)) return false;
  throw new Invalid('invalid.checkbox');
}

export const choice =
  <T extends string>(choices: readonly T[]): Field<T> =>
  (value) => {
    if (choices.includes(value as T)) return value as T;
    throw new Invalid('invalid.choice', { choices: choices.join(', ') });
  };

/** A list, or names with commas between them. An empty text is no roles, but a missing one is a mistake. */
export function roles(value: unknown): string[] {
  if (value === undefined || value === null) throw new Invalid('invalid.required');
  const list: unknown = typeof value === 'string' ? value.split(',', 101) : value;
  if (!Array.isArray(list) || list.length > 100) throw new Invalid('invalid.roles');
  const names = list.map((role: unknown) => (typeof role === 'string' ? role.trim() : ','));
  if (!names.every((role) => /^[^\p{C},]{0,64}$/u.test(role))) throw new Invalid('invalid.roles');
  return [...new Set(names.filter(Boolean))];
}
