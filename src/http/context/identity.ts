import type { SessionState } from '../../session/session-state.js';

/** How the user of a request was proven. */
export interface Authentication {
  /** The kind of credential. `'app'` is a `req.user` that your own code has set. */
  via: 'session' | 'apiKey' | 'organizationKey' | 'accessToken' | 'app';
  /** The first factor as the audit log names it, such as `'password'`, or `undefined` where it is not known. */
  method: string | undefined;
  /** For the method `'provider'`: its name in the option `providers`. */
  provider: string | undefined;
  /** Such as `'totp'`, or `undefined` if none was shown. */
  secondFactor: string | undefined;
  /** When the user logged in, made the key or gave their consent. It is not known for `'app'`. */
  at: Date | undefined;
  /** When the user last gave a proof themselves, which is what `@RecentLogin()` goes by. */
  confirmedAt: Date | undefined;
  /** The id of an organization, if only its identity provider has proven the user. They then hold no role of the site. */
  confinedTo?: string;
  /** With the option `deviceBinding`: whether the session is bound to a key of its device. */
  deviceBound?: boolean;
  /** For `'accessToken'`: the OAuth client that acts for the user. */
  clientId?: string;
  /** For `'accessToken'`: what the user has allowed it. */
  scopes?: string[];
}

/** Whose request this is, as far as that is known. */
export interface KnownIds {
  userId: string | undefined;
  /** The admin who is impersonating the user. */
  actorId: string | undefined;
  organizationId: string | undefined;
}

/** What the methods of a session ask of `auth/`, which lies above them. `state` may be that of a named session. */
export interface Identity<Context> {
  user(context: Context): Promise<unknown>;
  can(context: Context, permissions: readonly string[]): Promise<boolean>;
  hasScope(context: Context, state: SessionState, scopes: readonly string[]): boolean;
  actorId(state: SessionState): string | undefined;
  authentication(context: Context, state: SessionState): Authentication | undefined;
  peek(context: Context, state: SessionState): KnownIds;
  /** Call it within the slot's `act()`. */
  login(context: Context, state: SessionState, userId: string, roles?: readonly string[]): Promise<void>;
}
