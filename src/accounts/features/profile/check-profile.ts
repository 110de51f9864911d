import * as is from '../../../options/checks.js';
import { invalidOption, type Check } from '../../../options/checks.js';
import { ifValid, MAX_TEXT } from '../../core/input/fields.js';
import type { ProfileField, ProfileFields } from './options.js';
import { readerOf } from './profile-values.js';

const MAX_FIELDS = 50;

/** Profile fields are sent beside these, and imported beside them. */
const RESERVED = [
  'id',
  'username',
  'email',
  'emailVerified',
  'password',
  'passwordHash',
  'currentPassword',
  'newPassword',
  'roles',
  'status',
  'createdAt',
  'profile',
  'login',
  'remember',
  'returnTo',
  'notice',
  'token',
  'code',
  'correct',
];

const number = is.optional(is.expecting<number>('a number', Number.isFinite));
const maxLength = is.optional(is.integer(1, MAX_TEXT));
const choices = is.expecting<unknown>('a list of texts, or an object of labels', (value) => {
  const all = typeof value === 'object' && value !== null ? Object.values(value) : [];
  return all.length > 0 && all.every((text) => typeof text === 'string' && text !== '');
});
const OPTIONS_BY_TYPE = {
  text: { maxLength },
  url: { maxLength },
  number: { min: number, max: number },
  select: { options: choices },
  checkbox: {},
  date: {},
};

function checkField(value: unknown, name: string): ProfileField {
  const type = is.oneOf('text', 'number', 'checkbox', 'select', 'date', 'url');
  const field = is.shape({
    type,
    label: is.optional(is.text),
    required: is.optional(is.boolean),
    editable: (given, option) => (given === 'admin' ? given : is.optional(is.boolean)(given, option)),
    default: (given) => given,
    ...OPTIONS_BY_TYPE[type(is.record(value, name).type, `${name}.type`)],
  })(value, name) as ProfileField;
  if (field.default !== undefined && ifValid(readerOf(field), field.default) !== field.default) {
    throw invalidOption(`${name}.default`, 'is not a value that the field takes.');
  }
  return field;
}

export const checkProfile: Check<ProfileFields> = (value, name) => {
  const entries = Object.entries(is.record(value, name));
  if (entries.length > MAX_FIELDS) throw invalidOption(name, `may have at most ${MAX_FIELDS} fields.`);
  for (const [key] of entries) {
    if (RESERVED.includes(key) || key in {}) throw invalidOption(`${name}.${key}`, 'has a name that accounts use.');
    if (!/^[a-z]\w{0,63}$/i.test(key))
      throw invalidOption(`${name}.${key}`, 'must be named with letters, digits and "_".');
  }
  return Object.fromEntries(entries.map(([key, field]) => [key, checkField(field, `${name}.${key}`)]));
};
