import type { Account } from '../../core/account/account.js';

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

export interface ProviderHooks {
  /** Runs at each login through one of `providers`, before any second factor. Give `{ roles }` to set the account's roles. */
  onProviderLogin?(login: ProviderLoginStep): unknown;
}
