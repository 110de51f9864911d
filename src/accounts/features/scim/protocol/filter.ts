import { ScimError } from './scim-error.js';

/** That an attribute has a value. The attribute is in lower case, such as `emails.value`. */
export interface Condition {
  readonly attribute: string;
  readonly value: string;
}

const MAX_LENGTH = 2_048;
/** Entra's documentation also shows values without quotes. */
const VALUE = String.raw`"(?:[^"\\]|\\.)*"|[^\s"[\]()]+`;
/** As in `userName eq "a"`, `emails[type eq "work"].value eq "a"` and `members[value eq "a"]`. */
const TERM = String.raw`([\w.:$-]+)(?:\[ *(\w+) +eq +(${VALUE}) *\](?:\.(\w+))?)?(?: +eq +(${VALUE}))?(?: +and +(?=\S)|$)`;

/** An attribute may be given with the URN of its schema. */
export const plainName = (path: string): string =>
  path.replace(/^urn:ietf:params:scim:schemas:core:2\.0:(User|Group):/i, '');

/** Reads comparisons with `eq` that are joined by `and`, which is all that directories send. */
export function parseFilter(given: string): Condition[] {
  const refusal = (): ScimError =>
    new ScimError(400, 'A filter can only compare attributes by "eq", joined by "and".', 'invalidFilter');
  const text = given.trim();
  const term = new RegExp(TERM, 'iy');
  const conditions: Condition[] = [];
  if (text === '' || text.length > MAX_LENGTH) throw refusal();
  while (term.lastIndex < text.length) {
    const [, name = '', inner, innerValue, part, outerValue] = term.exec(text) ?? [];
    const literal = outerValue ?? (part ? undefined : innerValue);
    if (literal === undefined) throw refusal();
    const attribute = [plainName(name), outerValue ? part : inner].filter(Boolean).join('.').toLowerCase();
    try {
      conditions.push({
        attribute,
        value: literal.startsWith('"') ? (JSON.parse(literal) as string) : literal,
      });
    } catch {
      throw refusal();
    }
  }
  return conditions;
}
