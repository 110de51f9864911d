import type { InjectionToken } from '@nestjs/common';
import type { Duration } from '../options/duration.js';
import type { AccountHooks } from './core/app-hooks.js';
import { AccountMailer, type Sender } from './core/mail/account-mailer.js';
import type { TextOptions } from './core/texts/options.js';
import type { MailKind } from './core/texts/texts.js';
import type { LookOptions } from './core/web/options.js';
import type { OrganizationsOptions } from './features/organizations/options.js';
import type { PasskeysOptions } from './features/passkeys/options.js';
import type { ProfileField } from './features/profile/options.js';
import type { ProvidersOptions } from './features/providers/options.js';
import type { TwoFactorOptions } from './features/two-factor/options.js';

/** Every option is checked at boot. `docs/reference/options.md` describes each. */
export interface AccountsOptions extends TwoFactorOptions, PasskeysOptions, ProvidersOptions, OrganizationsOptions {
  /** Where the app is reached, such as `'https://shop.example.com'`. Links in mail come from it. */
  baseUrl: string;
  /** SMTP settings, an object with `send()`, or a provider's class or token. Default: log, on loopback only. */
  mailer?: { smtp: string | object; from: string } | Sender | InjectionToken<AccountMailer>;
  /** Sends a request's mail before its answer, for hosts that freeze the process afterwards. Default `false`. */
  waitForMail?: boolean;
  /** Where a mail's link points, for an app with its own pages. `token` is `''` in a mail without one. */
  linkTo?(kind: MailKind, token: string): string | undefined;
  /** Default `'/account'`. */
  path?: string;
  /** `false` leaves only `AccountsService`. */
  routes?: boolean;
  /** The role that opens the admin area, `'admin'` by default. `false` leaves the area out. */
  admin?: boolean | { role?: string };
  /** Default `true`. With `false` none is asked for or shown, and `account.username` is the email address. */
  username?: boolean;
  /** Your own fields of an account. They appear on the forms, and are `account.profile`. */
  profile?: Record<string, ProfileField>;
  /** Default `'open'`. With `'approval'` an admin approves each account. */
  registration?: 'open' | 'approval' | 'closed';
  /** Default `true`: a sign-up becomes an account when its mailed link is followed. */
  verifyEmail?: boolean;
  /** How long "remember me" lasts from the login. Default `'30d'`; `0` turns it off. */
  rememberFor?: Duration;
  /** Session keys that belong to the account, and so follow it to every device. */
  keep?: readonly string[] | ((key: string) => boolean);
  /** At login, for a kept key that both have. Without it, or for `undefined`, the account's value wins. */
  mergeGuestData?(key: string, accountValue: unknown, guestValue: unknown): unknown;
  /** Deletes accounts that have not been used for this long. Default: never. */
  purgeIdleAfter?: Duration;
  /** Your own code within the steps of accounts. */
  hooks?: AccountHooks;
  /** Members make keys, with which scripts act as them. Default `false`. */
  apiKeys?: boolean;
  /** A log of every login attempt and every change to an account. Default `false`. `keepFor` is `'365d'` by default. */
  audit?: boolean | { keepFor?: Duration };
  /** Admins can act as a member, for an hour at most. It needs `audit`. Default `false`. */
  impersonation?: boolean;
  /** An organization's owner can connect its identity provider. It needs `organizations` and `secrets`. Default `false`. */
  sso?: boolean;
  /** An organization's directory can add and remove its members. It needs `organizations` and `secrets`. Default `false`. */
  scim?: boolean;
  /** The app is an OAuth 2.1 and OpenID Connect server. It needs `secrets` and the package `oidc-provider`. Default `false`. */
  oauth?:
    | boolean
    | {
        /** What clients can ask for, each with the words that the consent page shows for it. */
        scopes?: Record<string, string>;
        /** The paths that tokens are issued for. A token works only under its own. Default: the whole app. */
        resources?: readonly string[];
        /** Clients may register themselves, or be named by a client ID metadata document. Default `false`. */
        openRegistration?: boolean;
        /** For how long a consent holds. Default `'90d'`. */
        grantLifetime?: Duration;
      };
  /** `ServiceTokens` signs tokens for your other services. It needs `secrets`. Default `false`. */
  serviceTokens?: boolean;
  /** Lets a URL that an organization or an OAuth client supplies lead to a private address, and be `http` on loopback. Default `false`. */
  allowPrivateAddresses?: boolean;
  /** Mails the owner after a login from a browser that the account has not used before. Default `false`. */
  newDeviceMail?: boolean;
  /** Stores mail, encrypted with `secrets`, until an instance has sent it. Default `false`. */
  mailQueue?: boolean;
  /** Members can download all that is stored of their account. Default `false`. */
  dataExport?: boolean;
  /** Logging in by a mailed link or code. Default `false`. */
  emailLogin?: boolean;
  /** `false` makes a site with no passwords. */
  password?:
    | false
    | {
        /** Default 8. */
        minLength?: number;
        /** Words that no new password may contain, such as the names of your product and company. */
        contextWords?: readonly string[];
        /** Checks a new password against breach data. If it throws, the request fails with 503. */
        isBreached?(password: string): boolean | Promise<boolean>;
        /** Checks a password against an imported hash of a kind that Latchkey does not know. */
        verifyForeign?(hash: string, password: string): boolean | Promise<boolean>;
        /** argon2id's memory in KiB. Default 19456. */
        memoryCost?: number;
        /** argon2id's passes. Default 2. */
        timeCost?: number;
      };
  /** `false` turns these limits off. Guesses at codes stay limited. */
  throttle?:
    | false
    | {
        /** Wrong passwords for one account from one IP address. Default 10 in `'15m'`. */
        perAccountAndAddress?: Limit;
        /** Wrong passwords for one account from IP addresses that it has not logged in from. Default 30 in `'15m'`. */
        perAccount?: Limit;
        /** Wrong passwords from one IP address. Default 100 in `'15m'`. */
        perAddress?: Limit;
        /** Mails of one kind that one IP address can trigger to one recipient. Default 5 in `'1h'`. */
        mailPerRecipient?: Limit;
        /** Sign-ups and mails that one IP address can trigger. Default 100 in `'15m'`. */
        mailPerAddress?: Limit;
        /** Requests that may store something, by guests at one IP address, on one instance. Default 10,000 in `'15m'`. */
        guestsPerAddress?: Limit;
      };
  pages?: LookOptions & TextOptions;
}

interface Limit {
  limit?: number;
  window?: Duration;
}
