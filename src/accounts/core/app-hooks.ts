import type { EntityManager } from 'typeorm';
import { invalidArgument } from '../../errors.js';
import * as is from '../../options/checks.js';
import { isRecord, type Check } from '../../options/checks.js';
import type { HookQuery } from '../../sql/hook-statements.js';
import type { Account } from './account/account.js';
import type { Contributed } from './contributions.js';
import { withCanonicalEmails } from './input/canonical-email.js';
import type { HttpSession } from './session-port.js';
import { Texts } from './texts/texts.js';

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

/** Where a sign-up comes from. Both are set only if that is one of the option `providers`. */
export interface Origin {
  provider?: string;
  /** What the provider says of the person. */
  claims?: Record<string, unknown>;
}

/** The ways into the transaction that a hook runs in. */
export interface StepAccess {
  /** Throws without TypeORM. */
  manager: EntityManager;
  query: HookQuery;
  /** The connection of pg, mysql2 or SQLite's driver. Do not commit, roll back or release it. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- Only the app knows its driver.
  connection: any;
}

export type Maybe<T> = T | null | undefined | Promise<T | null | undefined>;

export interface AccountHooks extends Contributed<'appHooks'> {
  /** Runs for every login, once its first factor is proven. `{ refuse: message }` refuses it as `LOGIN_REFUSED`. */
  // eslint-disable-next-line @typescript-eslint/no-invalid-void-type -- A hook that only looks on returns nothing.
  beforeLogin?(login: LoginStep): Maybe<{ refuse?: string } | void>;
  /** Runs once the session has its user. If it throws, the request fails and the login stands. */
  afterLogin?(step: { account: Account; session: HttpSession }): unknown;
  /** Runs inside the transaction that makes an account, by any path. A throw undoes it. */
  onCreate?(step: { account: Account } & StepAccess & Origin): unknown;
  /** Runs inside the transaction that deletes an account, while its row is still there. A throw undoes it. */
  onDelete?(step: { account: Account } & StepAccess): unknown;
}

/** The hooks are copied out of the app's object, so they are plain functions. */
type CheckedHooks = { [Name in keyof AccountHooks]: AccountHooks[Name] };

type Hook = (given: unknown) => unknown;

const checkHook: Check<Hook> = (value, name) => {
  const hook = is.callback<Hook>()(value, name);
  return function (this: unknown, given) {
    return hook.call(this, withCanonicalEmails(given));
  };
};

export const checkHooks = (names: readonly string[]): Check<CheckedHooks> =>
  is.shape(Object.fromEntries(names.map((name) => [name, is.optional(checkHook)])));

/** Throws `INVALID_INPUT` if a hook has given messages by field. */
export function refuseAsHookSays(name: keyof AccountHooks, answer: unknown, texts: Texts): void {
  if (answer === undefined || answer === null) return;
  // A hook that gives `false` or a text means to refuse, so that must not pass as consent.
  if (!isRecord(answer))
    throw invalidArgument(`hooks.${name} must give nothing, or messages by field such as { email: '…' }.`);
  const errors = Object.entries(answer).filter((entry): entry is [string, string] => Boolean(entry[1]));
  if (errors.length > 0) throw texts.refuse('INVALID_INPUT', { errors: Object.fromEntries(errors) });
}

/** The message in a hook's `{ refuse }`. Whatever looks like an attempt to refuse never passes as consent. */
export function refusalMessageIn(name: keyof AccountHooks, answer: unknown): string | undefined {
  const isMistaken = answer === false || typeof answer === 'string' || answer instanceof Error;
  const { refuse, ...others } = isRecord(answer) ? answer : {};
  if (typeof refuse === 'string' && refuse !== '') return refuse;
  if (!isMistaken && (refuse ?? false) === false && Object.keys(others).length === 0) return undefined;
  throw invalidArgument(`hooks.${name} must give nothing, or { refuse: 'a message for the visitor' }.`);
}
