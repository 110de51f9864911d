import { domainToASCII } from 'node:url';
import { described, Invalid, trimmed } from './fields.js';

// Which names are the same is decided here and stored as an ASCII key, as no two databases' collations agree.
// Stored keys depend on these rules, so a change to them needs a migration.

export const MAX_KEY_LENGTH = 762;
/** Sorts after every character of a key. */
export const AFTER_ALL_KEYS = '~';

/** Keeps prefixes, so that a search by prefix is a range in the index. */
const toAsciiKey = (text: string): string =>
  /^[!-$&-}]*$/.test(text)
    ? text
    : text.replace(/[^!-$&-}]/gu, (character) => Buffer.from(character).toString('hex').replace(/../g, '%$&'));

/** Blind to case, width, ligatures and invisible characters, but not to accents. */
export function foldName(name: string): string {
  // An import folds millions of names, and most need only this.
  if (/^[!-~]*$/.test(name)) return name.toLowerCase();
  const plain = name.normalize('NFKC').replace(/\p{Default_Ignorable_Code_Point}/gu, '');
  // The way through upper case joins ß with ss, and ı with i.
  const lower = plain.toLowerCase().toUpperCase().toLowerCase();
  return lower.replaceAll('ς', 'σ').replaceAll('i\u0307', 'i').replaceAll('’', "'").replace(/\s+/g, ' ').normalize();
}

export const usernameKey = (name: string): string => toAsciiKey(foldName(name).trim());

/** East Asian keyboards type these in place of ASCII. */
const foldWidth = (text: string): string =>
  text.replace(/[\uff01-\uff5e]/g, (character) => character.normalize('NFKC')).replace(/[。｡]/g, '.');

/** Folds less than a username: mailboxes that only look alike can belong to different people. */
export const emailKey = (address: string): string => storedEmailKey(foldWidth(address));

/** New addresses are stored in plain letters. One that an earlier release stored in full width keeps its own key. */
export function storedEmailKey(address: string): string {
  const at = address.includes('@') ? address.lastIndexOf('@') + 1 : address.length;
  const domain = address.slice(at).toLowerCase();
  const ascii = /^[ -~]*$/.test(domain) ? domain : domainToASCII(domain) || domain;
  return toAsciiKey(address.slice(0, at).toLowerCase().normalize() + ascii);
}

/** No username has an `@`, so the two kinds of key never meet. */
export const isEmailLogin = (login: string): boolean => /[@＠]/.test(login);

export const loginKey = (login: string): string => (isEmailLogin(login) ? emailKey(login) : usernameKey(login));

export function username(value: unknown): string {
  const name = trimmed(value).normalize().replace(/\s+/g, ' ');
  const isWellMade = /^(?!\p{M})(?:[\p{L}\p{M}\p{Nd} ._'’·・-]|\u200c|\u200d){2,64}$/u.test(name);
  if (isWellMade && /[\p{L}\p{Nd}]/u.test(foldName(name)) && usernameKey(name).length <= MAX_KEY_LENGTH) return name;
  throw new Invalid('invalid.username');
}

const ATOM = /^[\p{L}\p{M}\p{N}!#$%&'*+/=?^_`{|}~-]+$/u;
const HOST = /^(?:(?!-)[a-z\d-]{1,63}(?<!-)\.)+[a-z][a-z\d-]{1,62}$/;

/** One plain mailbox: no display name, list, comment or quoting, which a mail library would read its own way. */
export const email = described(readEmail, { schema: { type: 'string', format: 'idn-email' } });

/** Checked, but not folded, as an earlier release may have stored it in full-width letters. */
export const emailAsTyped = described((value: unknown) => readEmail(value) && trimmed(value), email);

function readEmail(value: unknown): string {
  const address = foldWidth(trimmed(value)).normalize();
  const [local = '', domain = '', ...rest] = address.split('@');
  // Some mail servers decode `=?…?=`, and would deliver to another mailbox than the one written.
  const isMailbox = rest.length === 0 && !local.includes('=?') && local.split('.').every((atom) => ATOM.test(atom));
  const isHost = /^[\p{L}\p{M}\p{N}.-]+$/u.test(domain) && HOST.test(domainToASCII(domain));
  const fits = Buffer.byteLength(address) <= 254 && emailKey(address).length <= MAX_KEY_LENGTH;
  if (isMailbox && isHost && fits) return address;
  throw new Invalid('invalid.email');
}

export const isAccountId = (value: unknown): value is string =>
  typeof value === 'string' && /^[\w-]{1,64}$/.test(value);

/** Other systems' ids are often numbers. */
export function accountId(value: unknown): string {
  const id = Number.isSafeInteger(value) ? String(value) : value;
  if (isAccountId(id)) return id;
  throw new Invalid('invalid.id');
}

/** A provider that vouches for a mailbox in look-alike letters, such as full-width ones or the Kelvin sign, has not proven the plain one. */
export function provenEmail(value: unknown): string {
  const address = email(value);
  const given = trimmed(value);
  if (storedEmailKey(address) !== storedEmailKey(given) || /[\u2126\u212a\u212b]/.test(given))
    throw new Invalid('invalid.email');
  return address;
}
