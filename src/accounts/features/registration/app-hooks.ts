import type { Profile } from '../../core/account/account.js';
import type { Maybe, Origin } from '../../core/app-hooks.js';

/** What `hooks.beforeRegister` is given. */
export interface SignUp extends Origin {
  /** With `username: false` it is the email address. */
  username: string;
  email: string;
  profile: Profile;
  /** The rest of the form, such as a captcha's answer. It is unchecked, and holds no password. */
  fields: Record<string, unknown>;
  /** The adapter's request, or `undefined` outside one. */
  request: unknown;
}

export interface SignUpHooks {
  /** Runs before a visitor's sign-up is stored. Messages by field refuse it as `INVALID_INPUT`. */
  beforeRegister?(signUp: SignUp): Maybe<Partial<Record<string, string>>>;
}
