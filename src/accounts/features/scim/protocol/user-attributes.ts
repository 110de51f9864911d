import { ifValid } from '../../../core/input/fields.js';
import { provenEmail } from '../../../core/input/names.js';
import { type Operation, fieldIn, flagOf, newText, textOf } from './operations.js';
import { ScimError, invalidValue } from './scim-error.js';

const MAX_EMAILS = 10;

const TEXTS = ['userName', 'externalId', 'displayName', 'title'] as const;
export const NAME_PARTS = ['formatted', 'givenName', 'familyName'] as const;

interface Email {
  value?: string;
  type?: string;
  primary?: boolean;
}

/** What is kept of a user. A directory's other attributes, and a password, are dropped. */
export interface UserAttributes extends Partial<Record<(typeof TEXTS)[number], string>> {
  name?: Partial<Record<(typeof NAME_PARTS)[number], string>>;
  emails?: Email[];
  active: boolean;
}

const spelled = <Name extends string>(names: readonly Name[], given: string | undefined): Name | undefined =>
  names.find((name) => name.toLowerCase() === given);

function nameAfter({ name = {} }: UserAttributes, operation: Operation): UserAttributes['name'] {
  const { op, part, value } = operation;
  if (part === undefined && op === 'remove') return undefined;
  const after = { ...name };
  for (const each of NAME_PARTS) {
    const given = part === undefined ? fieldIn(value, each.toLowerCase()) : undefined;
    if (spelled([each], part)) after[each] = newText(operation);
    else if (given !== undefined) after[each] = textOf(each, given);
  }
  return after;
}

function emailIn(given: unknown): Email {
  const [value, type, primary] = ['value', 'type', 'primary'].map((name) => fieldIn(given, name) ?? undefined);
  const all = {
    value: textOf('emails.value', value),
    type: textOf('emails.type', type),
    primary: primary === undefined ? undefined : flagOf('primary', primary),
  };
  return Object.fromEntries(Object.entries(all).filter(([, it]) => it !== undefined));
}

/** Only one address is the primary one. */
const besides = (newer: readonly Email[], email: Email): Email =>
  email.primary && newer.some(({ primary }) => primary) ? { ...email, primary: false } : email;

function emailsAfter({ emails = [] }: UserAttributes, { op, where, part, value }: Operation): Email[] {
  if (!where && part === undefined) {
    const given = [value ?? []]
      .flat()
      .slice(0, MAX_EMAILS + 1)
      .map(emailIn);
    if (op === 'replace' || (op === 'remove' && given.length === 0)) return given;
    const others = emails.filter((it) => !given.some((each) => each.value === it.value));
    if (op === 'remove') return others;
    return [...others.map((it) => besides(given, it)), ...given];
  }
  const isMeant = (email: Email): boolean =>
    (where ?? []).every(
      ({ attribute, value: wanted }) => String(fieldIn(email, attribute)).toLowerCase() === wanted.toLowerCase(),
    );
  if (op === 'remove') return part === undefined || part === 'value' ? emails.filter((it) => !isMeant(it)) : emails;
  const change = emailIn(part === undefined ? value : { [part]: value });
  if (emails.some(isMeant)) return emails.map((it) => (isMeant(it) ? { ...it, ...change } : besides([change], it)));
  // Entra adds to a value that is not there yet, and expects the filter to make it.
  const made = { ...emailIn(Object.fromEntries((where ?? []).map((it) => [it.attribute, it.value]))), ...change };
  return [...emails.map((it) => besides([made], it)), made];
}

export function userAfter(
  before: UserAttributes,
  operations: readonly Operation[],
): UserAttributes & { userName: string } {
  const user = { ...before };
  for (const operation of operations) {
    const { op, attribute, value } = operation;
    const text = spelled(TEXTS, attribute);
    if (text) user[text] = newText(operation);
    else if (attribute === 'active' && op !== 'remove') user.active = flagOf('active', value);
    else if (attribute === 'name') user.name = nameAfter(user, operation);
    else if (attribute === 'emails') user.emails = emailsAfter(user, operation);
    if ((user.emails?.length ?? 0) > MAX_EMAILS) throw invalidValue(`A user can have ${MAX_EMAILS} "emails".`);
  }
  const { userName, emails } = user;
  if (userName === undefined) throw invalidValue('A user needs a "userName".');
  return { ...user, userName, emails: emails?.filter(({ value }) => value) };
}

/** The address of the user's account, if they have one that an account can have. */
export function addressOf({ emails = [], userName }: UserAttributes): string | undefined {
  const chosen =
    emails.find(({ primary }) => primary) ?? emails.find(({ type }) => type?.toLowerCase() === 'work') ?? emails[0];
  return ifValid(provenEmail, chosen?.value ?? userName);
}

const validOf = (given: readonly unknown[]): string[] => given.flatMap((it) => ifValid(provenEmail, it) ?? []);

/** Those that a login finds the user by. Entra's `userName` is often another address than the one for mail. */
export const loginAddressesOf = (user: UserAttributes): string[] => validOf([addressOf(user), user.userName]);

export const allAddressesOf = ({ emails = [], userName }: UserAttributes): string[] =>
  validOf([userName, ...emails.map(({ value }) => value)]);

/** The user with the names and addresses that a refused request has, as far as those can be read. */
export function renamedBy(before: UserAttributes, operations: readonly Operation[]): UserAttributes {
  const naming = operations.filter(({ attribute }) => ['username', 'emails', 'externalid'].includes(attribute));
  return naming.reduce<UserAttributes>((user, operation) => {
    try {
      return userAfter(user, [operation]);
    } catch (error) {
      if (error instanceof ScimError) return user;
      throw error;
    }
  }, before);
}
