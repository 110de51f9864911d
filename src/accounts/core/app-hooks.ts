import type { EntityManager } from 'typeorm';
import { invalidArgument } from '../../errors.js';
import * as is from '../../options/checks.js';
import { isRecord, type Check } from '../../options/checks.js';
import type { Account, AccountStatus, Profile } from './account/account.js';
import type { HttpSession } from './session-port.js';
import { Texts } from './texts/texts.js';

/** What `hooks.beforeRegister` is given. */
export interface SignUp {
  /** With `username: false` it is the email address. */
  username: string;
  email: string;
  profile: Profile;
  /** The rest of the form, such as a captcha's answer. It is unchecked, and holds no password. */
  fields: Record<string, unknown>;
  /** The adapter's request, or `undefined` outside one. */
  request: unknown;
}

/** What `hooks.beforeLogin` is given. */
export interface LoginStep {
  account: Account;
  /** The first factor as the audit log names it, such as `'password'`. `'app'` is `loginAs()` or `session.login()`. */
  method: string;
  /** For the method `'provider'`: its name. */
  provider: string | undefined;
  /** The adapter's request, or `undefined` outside one. */
  request: unknown;
}

/** A user of the app's old table, with the fields that `AccountsService.create()` takes. */
export interface OldUser {
  id?: string | number;
  username?: string;
  email: string;
  passwordHash?: string | null;
  roles?: readonly string[];
  status?: Exclude<AccountStatus, 'unverified'>;
  emailVerified?: boolean;
  createdAt?: Date | string;
  profile?: Partial<Profile>;
}

/** What `hooks.onProviderLogin` is given. */
export interface ProviderLoginStep {
  account: Account;
  /** Its name in the option `providers`. */
  provider: string;
  /** What the provider says of the person. */
  claims: Record<string, unknown>;
  /** As the provider sent them. They are never stored, so this is empty after a sign-up that needed a form. */
  tokens: { access_token?: string; id_token?: string; refresh_token?: string; expires_in?: number; scope?: string };
}

type Maybe<T> = T | null | undefined | Promise<T | null | undefined>;

export interface AccountHooks {
  /** Runs before a visitor's sign-up is stored. Messages by field refuse it as `INVALID_INPUT`. */
  beforeRegister?(signUp: SignUp): Maybe<Partial<Record<string, string>>>;
  /** Runs before a link is mailed to a member's new email address. `{ email: message }` refuses it. */
  beforeEmailChange?(change: { account: Account; email: string }): Maybe<{ email?: string }>;
  /** Runs for every login, once its first factor is proven. `{ refuse: message }` refuses it as `LOGIN_REFUSED`. */
  // eslint-disable-next-line @typescript-eslint/no-invalid-void-type -- A hook that only looks on returns nothing.
  beforeLogin?(login: LoginStep): Maybe<{ refuse?: string } | void>;
  /** Runs once the session has its user. If it throws, the request fails and the login stands. */
  afterLogin?(step: { account: Account; session: HttpSession }): unknown;
  /** Runs inside the transaction that makes an account, by any path. A throw undoes it. Query through `manager`. */
  onCreate?(step: { account: Account; manager: EntityManager }): unknown;
  /** Runs inside the transaction that deletes an account, while its row is still there. A throw undoes it. */
  onDelete?(step: { account: Account; manager: EntityManager }): unknown;
  /** Looks up a username or an email address that has no account. The user is imported once they are proven. */
  findOldUser?(login: string): Maybe<OldUser>;
  /** Runs at each login through one of `providers`, before any second factor. Give `{ roles }` to set the account's roles. */
  onProviderLogin?(login: ProviderLoginStep): unknown;
  /** Gives your own data of the account, which a data export has under `app`. */
  onExport?(step: { account: Account }): unknown;
}

const hook = <Name extends keyof AccountHooks>(): Check<AccountHooks[Name]> => is.optional(is.callback());

export const checkHooks = is.shape({
  beforeRegister: hook<'beforeRegister'>(),
  beforeEmailChange: hook<'beforeEmailChange'>(),
  beforeLogin: hook<'beforeLogin'>(),
  afterLogin: hook<'afterLogin'>(),
  onCreate: hook<'onCreate'>(),
  onDelete: hook<'onDelete'>(),
  findOldUser: hook<'findOldUser'>(),
  onProviderLogin: hook<'onProviderLogin'>(),
  onExport: hook<'onExport'>(),
});

/** Throws `INVALID_INPUT` if a hook has given messages by field. */
export function refuseAsHookSays(name: keyof AccountHooks, answer: unknown, texts: Texts): void {
  if (answer === undefined || answer === null) return;
  // A hook that gives `false` or a text means to refuse, so that must not pass as consent.
  if (!isRecord(answer))
    throw invalidArgument(`hooks.${name} must give nothing, or messages by field such as { email: '…' }.`);
  const errors = Object.entries(answer).filter((entry): entry is [string, string] => Boolean(entry[1]));
  if (errors.length > 0) throw texts.refuse('INVALID_INPUT', { errors: Object.fromEntries(errors) });
}
