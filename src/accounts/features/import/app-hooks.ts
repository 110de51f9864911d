import type { AccountStatus, Profile } from '../../core/account/account.js';
import type { Maybe } from '../../core/app-hooks.js';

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

export interface OldUserHooks {
  /** Looks up a username or an email address that has no account. The user is imported once they are proven. */
  findOldUser?(login: string): Maybe<OldUser>;
}
