/** `unverified`: the link has not been followed. `pending`: an admin has yet to approve. Only `active` can log in. */
export type AccountStatus = 'unverified' | 'pending' | 'active' | 'suspended';

export const STATUSES: readonly AccountStatus[] = ['unverified', 'pending', 'active', 'suspended'];

/**
 * The fields of the option `profile`. Augment it to type them.
 *
 * @example
 * declare module 'nest-latchkey/accounts' { interface AccountProfile { fullName: string } }
 */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- The app fills it.
export interface AccountProfile {}

/** The app's fields once it has typed them, and any fields until then. */
export type Profile = keyof AccountProfile extends never ? Record<string, unknown> : AccountProfile;

/** An account has a profile only with the option, which an app that types the fields has set. */
type WithProfile = keyof AccountProfile extends never ? { profile?: Profile } : { profile: Profile };

/** Why an account is suspended, and for how long. Its owner is told both at a login. */
export interface Suspension {
  reason: string | null;
  /** `null`: until the account is reinstated. */
  until: Date | null;
}

/** What `@CurrentUser()` and `AccountsService` give. It holds no secret. */
export interface Account extends WithProfile {
  id: string;
  username: string;
  email: string;
  emailVerified: boolean;
  status: AccountStatus;
  roles: string[];
  createdAt: Date;
  /** What a purge goes by: the last visit, or else when the account was made, approved or reinstated. */
  lastUsedAt: Date;
  /** The owner's last visit, exact to within an hour, or `null`. Only an object that you build yourself can lack it. */
  lastSeenAt?: Date | null;
  /** Only while `status` is `'suspended'`. */
  suspension?: Suspension;
}

export interface StoredAccount extends Account {
  /** Replaced when the password changes or the account is suspended. That voids the logins and links made under it. */
  stamp: string;
  /** The handle of the session that replaced the stamp, which stays valid. */
  spared: string | null;
  /** That of its mail. None until its owner's browser has asked for a language that the site has. */
  language?: string;
  /** Its suspension is over, so it is active, but its row has yet to say so. */
  awaitsReinstating?: boolean;
}

export interface AccountWithPassword extends StoredAccount {
  /** None for an account that logs in only in other ways. */
  passwordHash: string | null;
}

export function toPublic(account: Account): Account {
  const { id, username, email, emailVerified, status, roles, createdAt, lastUsedAt, profile } = account;
  const shown: Account = { id, username, email, emailVerified, status, roles: [...roles], createdAt, lastUsedAt };
  shown.lastSeenAt = account.lastSeenAt ?? null;
  if (account.suspension) shown.suspension = { ...account.suspension };
  if (profile) shown.profile = { ...profile };
  return shown;
}
