import { parseDuration } from '../../../options/duration.js';
import { toAsciiJson } from '../../core/account/account-rows.js';
import { described, ifValid, Invalid, optional, roles, trimmed } from '../../core/input/fields.js';

const MAX_NAME = 100;
const LONGEST_LIFETIME = 3650 * 86_400_000;

function keyName(value: unknown): string {
  const name = trimmed(value);
  if (name.length > MAX_NAME) throw new Invalid('invalid.tooLong', { max: MAX_NAME });
  if (/\p{Cc}/u.test(name)) throw new Invalid('invalid.text');
  return name;
}

function lifetime(value: unknown): number {
  const milliseconds = typeof value === 'string' && value.length < 32 ? parseDuration(value.trim()) : undefined;
  if (milliseconds && milliseconds <= LONGEST_LIFETIME) return Math.ceil(milliseconds);
  throw new Invalid('invalid.expiresIn');
}

/** Permissions are written as roles are: a list, or names with commas between them. */
function permissionNames(value: unknown): string[] {
  const names = ifValid(roles, value);
  if (names && toAsciiJson(names).length < 10_000) return names;
  throw new Invalid('invalid.permissions');
}

export const keyInput = {
  name: keyName,
  expiresIn: optional(lifetime),
  permissions: optional(described(permissionNames, roles)),
};
