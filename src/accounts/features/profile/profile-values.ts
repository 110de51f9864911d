import { checkbox, choice, described, Invalid, MAX_TEXT, trimmed, type FieldFacts } from '../../core/input/fields.js';
import type { Texts } from '../../core/texts/texts.js';
import * as schema from '../../core/web/schema.js';
import type { Schema } from '../../core/web/schema.js';
import type { ProfileField, ProfileFields } from './options.js';

export type ProfileValues = Record<string, string | number | boolean | null | undefined>;

const USUAL_LENGTH = 255;

const maxLengthOf = (field: { maxLength?: number }): number => field.maxLength ?? USUAL_LENGTH;

/** Each value of a `select` with its label. */
export const choicesOf = ({ options }: { options: readonly string[] | Record<string, string> }): [string, string][] =>
  Array.isArray(options) ? options.map((value: string) => [value, value]) : Object.entries(options);

export function valueInWords(texts: Texts, field: ProfileField | undefined, value: ProfileValues[string]): string {
  if (typeof value === 'boolean') return texts.say(value ? 'adminAccount.yes' : 'adminAccount.no');
  const choice = field?.type === 'select' ? choicesOf(field).find(([key]) => key === value) : undefined;
  return choice ? texts.label(choice[1]) : String(value ?? '');
}

export const editableFields = (fields: ProfileFields = {}): ProfileFields =>
  Object.fromEntries(Object.entries(fields).filter(([, { editable }]) => editable !== false && editable !== 'admin'));

/** A box that a member must tick is their consent, which nobody else can give. */
export const adminFields = (fields: ProfileFields = {}): ProfileFields =>
  Object.fromEntries(
    Object.entries(fields).filter(
      ([, { editable, type, required }]) =>
        editable === 'admin' || (editable !== false && !(type === 'checkbox' && required)),
    ),
  );

function readText(value: unknown, max: number): string {
  if (typeof value === 'string' && value.length > MAX_TEXT) throw new Invalid('invalid.tooLong', { max });
  const text = trimmed(value).normalize();
  if (/[\p{Cc}\u2028\u2029]/u.test(text)) throw new Invalid('invalid.oneLine');
  if (Array.from(text).length > max) throw new Invalid('invalid.tooLong', { max });
  return text;
}

/** Only http and https, as an app is likely to put it into a link. */
function readUrl(value: unknown, max: number): string {
  const text = readText(value, max);
  if (/^https?:\/\/\S+$/i.test(text) && URL.canParse(text)) return text;
  throw new Invalid('invalid.url');
}

function readNumber(value: unknown, { min = -Infinity, max = Infinity }: { min?: number; max?: number }): number {
  const isNumeral =
    typeof value === 'string' && value.length < 40 && /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(value.trim());
  const number = isNumeral ? Number(value) : value;
  // Past this size a whole number would be stored as another.
  if (typeof number !== 'number' || !(Math.abs(number) <= Number.MAX_SAFE_INTEGER)) throw new Invalid('invalid.number');
  if (number < min) throw new Invalid('invalid.tooSmall', { min });
  if (number > max) throw new Invalid('invalid.tooLarge', { max });
  return number;
}

function readDate(value: unknown): string {
  const text = trimmed(value);
  const time = /^\d{4}-\d\d-\d\d$/.test(text) ? Date.parse(text) : NaN;
  // The parser takes February 30 for a day in March.
  if (Number.isNaN(time) || !new Date(time).toISOString().startsWith(text)) throw new Invalid('invalid.date');
  return text;
}

/** Reads a value that is not blank. */
export function readerOf(field: ProfileField): ((value: unknown) => string | number | boolean) & FieldFacts {
  switch (field.type) {
    case 'text':
    case 'url': {
      const read = field.type === 'url' ? readUrl : readText;
      const maxLength = maxLengthOf(field);
      const facts = { schema: { type: 'string', maxLength, ...(field.type === 'url' && { format: 'uri' }) } };
      return described((value: unknown) => read(value, maxLength), facts);
    }
    case 'number': {
      const facts = { schema: { type: 'number', minimum: field.min, maximum: field.max } };
      return described((value: unknown) => readNumber(value, field), facts);
    }
    case 'select':
      return choice(choicesOf(field).map(([value]) => value));
    case 'checkbox':
      return checkbox;
    case 'date':
      return described((value: unknown) => readDate(value), { schema: { type: 'string', format: 'date' } });
  }
}

export const parseProfile = (stored: unknown): ProfileValues =>
  typeof stored === 'string' ? (JSON.parse(stored) as ProfileValues) : {};

/** The declared fields that have a value or a default. A stored `null` is a value that was cleared. */
export function withDefaults(fields: ProfileFields = {}, values: ProfileValues): ProfileValues {
  const profile: ProfileValues = {};
  for (const [name, field] of Object.entries(fields)) {
    const value =
      values[name] === undefined ? (field.default ?? (field.type === 'checkbox' ? false : null)) : values[name];
    if (value !== null) profile[name] = value;
  }
  return profile;
}

export const profileSchema = (fields: ProfileFields = {}): Schema =>
  schema.object(
    Object.fromEntries(Object.entries(fields).map(([name, field]) => [name, readerOf(field).schema ?? schema.string])),
  );
