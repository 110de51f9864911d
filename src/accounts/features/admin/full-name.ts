import type { Account } from '../../core/account/account.js';

const WHOLE = ['fullname', 'realname', 'name'];
const GIVEN = ['firstname', 'givenname', 'forename'];
const FAMILY = ['lastname', 'familyname', 'surname'];
const EAST_ASIAN = /^[\p{scx=Han}\p{scx=Hiragana}\p{scx=Katakana}\p{scx=Hangul}]+$/u;

/** A person's name, out of the profile fields that are commonly used for it, such as `fullName` or `first_name`. */
export function fullNameOf({ profile = {} }: Pick<Account, 'profile'>): string | undefined {
  const values = new Map(Object.entries(profile).map(([key, value]) => [key.replaceAll('_', '').toLowerCase(), value]));
  const first = (keys: string[]): string | undefined =>
    keys.map((key) => values.get(key)).find((value): value is string => typeof value === 'string' && value !== '');
  const given = first(GIVEN);
  const family = first(FAMILY);
  if (given && family) return EAST_ASIAN.test(family + given) ? family + given : `${given} ${family}`;
  const whole = first(WHOLE);
  // Beside a surname, `name` is often only the given name.
  if (whole && family && !whole.includes(family)) return `${whole} ${family}`;
  return whole ?? given ?? family ?? first(['displayname']);
}
