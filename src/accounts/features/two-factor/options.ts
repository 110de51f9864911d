import type { Duration } from '../../../options/duration.js';
import type { Account } from '../../core/account/account.js';

export interface TwoFactorOptions {
  /** Authenticator apps and recovery codes. With `passkeys`, a passkey is a second factor too. It needs `secrets`. */
  twoFactor?:
    | boolean
    | {
        /** The roles that must have a second factor, or a function that says so of an account. Default: nobody. */
        requiredFor?: readonly string[] | 'everyone' | ((account: Account) => boolean | Promise<boolean>);
        /** Offers to skip the second factor in one browser for this long. Default: not offered. */
        trustDeviceFor?: Duration;
      };
  /** Keys of 32 bytes or more for what must be read back. The first writes and all read. Default: `encryption.keys`. */
  secrets?: readonly (string | Uint8Array)[];
}
