import { domainToASCII, domainToUnicode } from 'node:url';
import { foldName, isEmailLogin } from '../../core/input/names.js';

// An account's text has a space before each word and a bar between fields: " ada| ada @ example com| ada lovelace".
// A term is written the same way, so it matches if the text contains it. All is ASCII, which every database compares alike.

/** What the text of an account is made of. */
export interface SearchedFields {
  username: string;
  email: string;
  /** As it is stored. */
  profile?: string | null;
}

export const KEY_LENGTH = 24;
const MAX_WORDS = 400;
const MAX_WORD_LENGTH = 128;

/** Those of Latin, Greek, Cyrillic, Hebrew and Arabic. In other scripts a mark makes another syllable. */
const ACCENTS = /[\u0300-\u036f\u0591-\u05bd\u05bf-\u05c7\u064b-\u065f\u0670]/g;
/** Letters that Unicode does not take apart, and two that Arabic and Persian keyboards type differently. */
const PLAIN: Partial<Record<string, string>> = {
  æ: 'ae',
  œ: 'oe',
  ø: 'o',
  ł: 'l',
  đ: 'd',
  ð: 'd',
  ħ: 'h',
  þ: 'th',
  ك: 'ک',
  ي: 'ی',
};

/** Nothing shows where a name begins in these scripts, so each letter counts as a word. */
const UNSPACED = ['Han', 'Hiragana', 'Katakana', 'Hangul', 'Thai', 'Lao', 'Khmer', 'Myanmar']
  .map((script) => `\\p{sc=${script}}`)
  .join('');
const WORD = new RegExp(`@|(?=[${UNSPACED}])[\\p{L}\\p{N}]\\p{M}*|(?:(?![${UNSPACED}])[\\p{L}\\p{N}]\\p{M}*)+`, 'gu');

/** Four characters, of which the first is a capital. */
function encode(letter: string): string {
  const digits = (letter.codePointAt(0) ?? 0).toString(36).padStart(4, '0');
  return String.fromCharCode(65 + parseInt(digits.charAt(0), 36)) + digits.slice(1);
}

function wordsIn(text: string): string[] {
  // A search reads thousands of accounts, and most need only this.
  if (/^[ -~]*$/.test(text)) return text.toLowerCase().match(/@|[a-z\d]+/g) ?? [];
  const bare = foldName(text).normalize('NFD').replace(ACCENTS, '').normalize();
  const words = bare.replace(/[^ -~]/gu, (letter) => PLAIN[letter] ?? letter).match(WORD) ?? [];
  return words.map((word) => word.replace(/[^ -~]/gu, encode));
}

const join = (words: string[]): string => words.map((word) => ` ${word.slice(0, MAX_WORD_LENGTH)}`).join('');

/** A domain in another script is also found by its other spelling. */
function spellingsOf(email: string): string[] {
  if (/^[ -~]*$/.test(email) && !/xn--/i.test(email)) return [email];
  const at = email.lastIndexOf('@') + 1;
  return [email, ...[domainToASCII, domainToUnicode].map((spell) => email.slice(0, at) + spell(email.slice(at)))];
}

/** "O'Brien" is also typed as one word, and a Persian name with a non-joiner as two. */
const variantsOf = (name: string): string[] =>
  /['’\u200c]/.test(name) ? [name, name.replace(/['’]/g, '').replaceAll('\u200c', ' ')] : [name];

const NAME_PART = new RegExp(`^[${UNSPACED}ー]{1,6}$`, 'u');

/** A family name and a given name in such a script are typed as one word, though they are in two fields. */
function joinedNames(values: string[]): string[] {
  const parts = values.filter((value) => NAME_PART.test(value)).slice(0, 4);
  return parts.flatMap((first, at) => parts.filter((_, other) => other !== at).map((second) => first + second));
}

/** One profile that the app's SQL has damaged must not stop every search and sweep. */
function readProfile(json: string): Record<string, unknown> | null {
  try {
    return JSON.parse(json) as Record<string, unknown> | null;
  } catch {
    return null;
  }
}

/** Short fields come first, so that a long one cannot push a name past the limit. */
export function textOf({ username, email, profile }: SearchedFields, fields: readonly string[]): string {
  const stored = fields.length > 0 && profile ? readProfile(profile) : null;
  const values = fields.map((name) => stored?.[name]).filter((value) => typeof value === 'string');
  values.sort((a, b) => a.length - b.length);
  const parts = new Set<string>();
  let left = MAX_WORDS;
  for (const value of [
    isEmailLogin(username) ? '' : username,
    ...spellingsOf(email),
    ...joinedNames(values),
    ...values.flatMap(variantsOf),
  ]) {
    const words = wordsIn(value).slice(0, left);
    if (words.length > 0) parts.add(join(words));
    left -= words.length;
  }
  return [...parts].join('|');
}

/** Each must be in an account's text. Words that were typed without a space between them must follow each other. */
export function termsOf(q: string): string[] {
  // After "jean-" or "ada_" another word has to come. A dot may also end an initial.
  const termOf = (piece: string): string => join(wordsIn(piece)) + (/[\p{Cc}_+%-]$/u.test(piece) ? ' ' : '');
  const terms = q.split(/[\s,;、，]+/).map(termOf);
  return [...new Set(terms.filter((term) => /\w/.test(term)))].sort((a, b) => b.length - a.length);
}

/** A key goes on past its first word, so that an address or a name of common words is still rare in the index. */
export const keyOf = (term: string): string => term.replace(/^[ @]+/, '').slice(0, KEY_LENGTH);

export function keysIn(text: string): string[] {
  const keysOf = (field: string): string[] =>
    [...field.matchAll(/ \w/g)].map(({ index }) => field.slice(index + 1, index + 1 + KEY_LENGTH));
  return [...new Set(text.split('|').flatMap(keysOf))];
}
