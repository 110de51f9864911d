import { isRecord } from '../../../options/checks.js';
import type { StoredAccount } from '../account/account.js';
import { own } from '../session-port.js';
import { Texts, type FieldErrors, type Placeholders, type TextKey } from '../texts/texts.js';
import * as schema from '../web/schema.js';
import type { Schema } from '../web/schema.js';

/** What is wrong with one field. */
export class Invalid extends Error {
  constructor(
    readonly text: TextKey,
    readonly values?: Placeholders,
  ) {
    super(text);
  }
}

/** What OpenAPI and the pages need to know of a field. */
export interface FieldFacts {
  /** Default: a string. */
  readonly schema?: Schema;
  readonly isOptional?: boolean;
  /** It is never shown again in a refused form. */
  readonly isSecret?: boolean;
  /** Only our own pages send it, so OpenAPI and the client leave it out. */
  readonly isInternal?: boolean;
}

export interface FieldContext {
  /** The good fields before this one. */
  readonly earlier: Record<string, unknown>;
  /** Whose step this is. */
  readonly account?: StoredAccount;
}

/** Gives the value in the form that the code uses, or throws `Invalid`. */
export type Field<T> = ((value: unknown, context: FieldContext) => T | Promise<T>) & FieldFacts;
export type Shape = Record<string, Field<unknown>>;
/** The values that a shape gives. */
export type Fields<Input> = {
  [Name in keyof Input]: NonNullable<Input[Name]> extends Field<infer T> ? Awaited<T> : never;
};

export const described = <Read extends Field<unknown>>(read: Read, facts: FieldFacts): Read & FieldFacts =>
  Object.assign(read, facts);

/** Reads a form, a JSON body or a caller's argument. One 400 names every bad field. */
export async function readFields<Input extends Shape>(
  texts: Texts,
  input: unknown,
  shape: Input,
  account?: StoredAccount,
): Promise<Fields<Input>> {
  const values: Record<string, unknown> = {};
  const errors: FieldErrors = {};
  const [given, context] = [isRecord(input) ? input : {}, { earlier: values, account }];
  for (const name in shape) {
    try {
      const value = shape[name]?.(own(given, name), context);
      // Most fields are synchronous, and an import reads millions.
      values[name] = value instanceof Promise ? await value : value;
    } catch (error) {
      if (!(error instanceof Invalid)) throw error;
      errors[name] = texts.say(error.text, error.values);
    }
  }
  if (Object.keys(errors).length > 0) throw texts.refuse('INVALID_INPUT', { errors });
  return values as Fields<Input>;
}

export const MAX_TEXT = 1024;

const isBlank = (value: unknown): boolean => value === undefined || value === null || value === '';

function anyText(value: unknown, max: number): string {
  if (isBlank(value)) throw new Invalid('invalid.required');
  if (typeof value !== 'string') throw new Invalid('invalid.text');
  if (value.length > max) throw new Invalid('invalid.tooLong', { max });
  // Half a surrogate pair has no UTF-8, so two different texts would be stored or hashed as one.
  if (/\p{Surrogate}/u.test(value)) throw new Invalid('invalid.text');
  return value;
}

/** PostgreSQL can neither store nor look for NUL. */
export function textUpTo(max: number, value: unknown): string {
  const text = anyText(value, max);
  if (text.includes('\0')) throw new Invalid('invalid.text');
  return text;
}

/** Exactly as it was typed. */
export const verbatim = (value: unknown): string => textUpTo(MAX_TEXT, value);

/** Without the spaces and invisible marks that come along when text is pasted. */
export const trimmed = (value: unknown): string => verbatim(verbatim(value).replace(/^[\s\p{Cf}]+|[\s\p{Cf}]+$/gu, ''));

/** A password is only hashed, so it may have any character. */
export const secret = described((value: unknown) => anyText(value, MAX_TEXT), {
  schema: { type: 'string', format: 'password' },
  isSecret: true,
});

/** A code from an app or a mail, which people type with spaces and clients send as a number. */
export const code = described(
  (value: unknown) =>
    verbatim(Number.isSafeInteger(value) ? String(value).padStart(6, '0') : value)
      .normalize('NFKC')
      .replace(/[\s\p{Cf}-]/gu, ''),
  { isSecret: true },
);

export const optional = <T>(read: Field<T>): Field<T | undefined> =>
  described(
    (value, context) => (isBlank(value) ? undefined : read(value, context)),
    Object.assign({}, read, { isOptional: true }),
  );

export const checkbox = described(readCheckbox, { schema: schema.boolean, isOptional: true });

function readCheckbox(value: unknown): boolean {
  // A hidden field before the box, as some form builders add, makes a list.
  const last: unknown = Array.isArray(value) ? value.at(-1) : value;
  if (isBlank(last)) return false;
  const word = ['string', 'number', 'boolean'].includes(typeof last) ? String(last).trim().toLowerCase() : '';
  if (['on', '1', 'true', 'yes'].includes(word)) return true;
  if (['off', '0', 'false', 'no'].includes(word)) return false;
  throw new Invalid('invalid.checkbox');
}

export const choice = <T extends string>(choices: readonly T[]) =>
  described(
    (value: unknown) => {
      if (choices.includes(value as T)) return value as T;
      throw new Invalid('invalid.choice', { choices: choices.join(', ') });
    },
    { schema: schema.oneOf(choices) },
  );

/** A list, or names with commas between them. An empty text is no roles, but a missing one is a mistake. */
export const roles = described(readRoles, { schema: schema.list(schema.string) });

function readRoles(value: unknown): string[] {
  if (value === undefined || value === null) throw new Invalid('invalid.required');
  const list: unknown = typeof value === 'string' ? value.split(',', 101) : value;
  if (!Array.isArray(list) || list.length > 100) throw new Invalid('invalid.roles');
  const names = list.map((role: unknown) => (typeof role === 'string' ? role.trim() : ','));
  if (!names.every((role) => /^[^\p{C},]{0,64}$/u.test(role))) throw new Invalid('invalid.roles');
  return [...new Set(names.filter(Boolean))];
}

/** Gives `undefined` for a value that `read` refuses. */
export function ifValid<T>(read: (value: unknown) => T, value: unknown): T | undefined {
  try {
    return read(value);
  } catch (error) {
    if (error instanceof Invalid) return undefined;
    throw error;
  }
}

/** For a step in which a misspelt field would lift a limit, such as the `permissions` of a key. */
export function refuseUnknownFields(given: unknown, shape: Shape, texts: Texts): void {
  const known = [...Object.keys(shape), '_csrf', 'returnTo'];
  const name = Object.keys(Object(given) as object).find((it) => !known.includes(it));
  if (name === undefined) return;
  throw texts.refuse('INVALID_INPUT', { errors: { [name.slice(0, 64)]: texts.say('invalid.unknownField') } });
}
