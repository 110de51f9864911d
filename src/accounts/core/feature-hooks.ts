import type { StoredAccount } from './account/account.js';
import { Transaction } from './database/transaction.js';
import type { Login } from './login/proof.js';
import { SessionRequest, type KeptSource, type Notes } from './session-port.js';
import type { Page, PageData, PageName } from './web/page.js';

/** What a feature ties to a login that is about to get its session. */
export interface LoginPart {
  /** Stored with the session. */
  readonly notes?: Notes;
  /** Takes the place of both of the session's timeouts. */
  readonly lifetime?: number;
  /** Called once the session exists. */
  succeeded?(): void;
  failed?(): Promise<unknown>;
}

/** The second factor that an account has to show. With no `methods` it has to set one up. */
export interface OwedFactor {
  readonly methods: readonly string[];
  /** The route where a browser goes on. */
  readonly route: string;
}

/** A way for a signed-in member to show again that the account is theirs. */
export interface ConfirmationMethod {
  readonly name: string;
  /** The field of `POST confirm` that it reads. */
  readonly field: 'currentPassword' | 'code';
  /** Throws if the value is wrong. */
  check(value: string): Promise<void>;
}

/** A user of the app's old system, who has no account yet. */
export interface OldAccount {
  readonly username: string;
  readonly email: string;
  readonly passwordHash: string | null;
  /** Sends nothing to someone who could not use it. */
  mailResetLink(lifetime: number): Promise<void>;
  /** Makes the account of a user who has been proven. Gives nothing if it is refused, or was made meanwhile. */
  moveIn(proven: { passwordHash: string; emailVerified?: true }): Promise<StoredAccount | undefined>;
}

/** The places where `core` asks the features that are on. */
export interface FeatureHooks {
  secondFactorOwed?(account: StoredAccount, request: SessionRequest | undefined): Promise<OwedFactor | undefined>;
  startingLogin?(request: SessionRequest, account: StoredAccount, login: Login): Promise<LoginPart | undefined>;
  /** Runs once for each login, by any way in. A throw leaves the request signed out. */
  loggedIn?(request: SessionRequest, account: StoredAccount, login: Login): Promise<void>;
  /** For a request with no user. Gives nothing if it has no way to sign it in, and else whether it made a session. */
  restoreLogin?(request: SessionRequest): Promise<boolean> | undefined;
  /** Where the session keys live that belong to the account. `held` is the source that this request has already. */
  keptSource?(accountId: string, row: Record<string, unknown>, held?: KeptSource): KeptSource;
  confirmationMethods?(account: StoredAccount): Promise<ConfirmationMethod[]>;
  /** The owner of the email address takes over an account that had never proven it. Remove others' ways in. */
  reclaimed?(account: StoredAccount, tx: Transaction): Promise<void>;
  /** Runs in the transaction that deletes an account, or that changes its name or email address. `account` is as before. */
  givingUpLogins?(account: StoredAccount, tx: Transaction): Promise<void>;
  /** Whether a username or an email address belongs to someone who has no account yet, so that no visitor may take it. */
  isReserved?(login: string): Promise<boolean>;
  findOldUser?(login: string): Promise<OldAccount | undefined>;
  /** By the token that `mailResetLink()` has sent. */
  findOldUserByLink?(token: string): Promise<OldAccount | undefined>;
  /** What the feature's sections need on this page. */
  pageData?(name: PageName, account: StoredAccount | undefined, page: Page): Promise<PageData | undefined>;
  /** The feature's part of a data export, by name, where `exported` on a table cannot describe it. */
  exportData?(account: StoredAccount): Promise<Record<string, unknown>>;
  /** Removes what an expiry column cannot describe, and gives the number of rows. */
  sweep?(goOn: () => boolean): Promise<number>;
}
