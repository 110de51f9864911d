import type { LatchkeyError } from '../../errors.js';
import type { Recorder } from './account/account-events.js';
import type { StoredAccount } from './account/account.js';
import type { RoleGroup } from './account/role-group.js';
import type { Statements } from './database/statements.js';
import type { Transaction } from './database/transaction.js';
import type { LoginStage } from './login/login-stage.js';
import type { FeatureNotes } from './login/notes.js';
import type { Claim, Login } from './login/proof.js';
import type { AccountMail } from './mail/account-mailer.js';
import type {
  CookieKind,
  EndReason,
  KeptSource,
  MaybePromise,
  SessionKind,
  SessionMeta,
  SessionRequest,
  Token,
} from './session-port.js';
import type { Page, PageData, PageName } from './web/page.js';

/** A kind of bearer token. The feature only finds it, and `core` decides whether its account is admitted. */
export interface TokenKind {
  readonly name: string;
  /** What its tokens begin with. They also have a dot, which no session id has. */
  readonly prefix: string;
  /** Gives nothing for a token that is unknown, revoked or expired. */
  find(text: string, request: SessionRequest): Promise<FoundToken | undefined>;
}

export interface FoundToken {
  /** A token that belongs to no account has nothing to be admitted by. */
  readonly owner?: { readonly account: StoredAccount; readonly claim: Claim };
  readonly token: Token;
  /** Is called once it is admitted. Gives whether it began a write in the background. */
  noteUse(): boolean;
}

/** What a feature ties to a login that is about to get its session. */
export interface LoginPart {
  /** Stored with the session. */
  readonly notes?: FeatureNotes;
  /** Takes the place of both of the session's timeouts. */
  readonly lifetime?: number;
  /** Called once the session exists. */
  succeeded?(): void;
  failed?(): Promise<unknown>;
}

/** Something beside a password that an account can show: to confirm a step, or as the second factor of a login. */
export interface Factor {
  readonly name: string;
  /** The field of `POST confirm`, and of a login's second step, that it reads. */
  readonly field: 'code' | 'credential';
  /** It only stands in for a lost factor, and goes with the last one. */
  readonly isBackup?: boolean;
  /** Tells its values from those of other factors in the same field. */
  fits?(value: string): boolean;
  /** Spends the value, or throws if it is wrong. Where an account can have several, it gives the id of that one. */
  check(value: string): Promise<unknown>;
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

/** What tells for how long a mail is of use. */
export interface MailTerms {
  /** Goes into the link. */
  readonly token?: string;
  /** The token under which the mail's code is stored among the links. Default: `token`. */
  readonly voidWith?: string;
  /** For a token that is not stored among the links. */
  readonly lifetime?: number;
}

/** A lasting way in, which an intruder may have added. */
export interface Addition {
  readonly kind: string;
  readonly label: string;
  readonly addedAt: Date;
  /** Of the page that removes or replaces it. */
  readonly route: string;
}

/** The places where `core` asks features. A feature's code takes part in `core` in no other way. */
export interface FeatureHooks extends Recorder {
  readonly tokenKind?: TokenKind;
  readonly cookieKind?: CookieKind<SessionRequest>;
  /** The account is admitted at order 10, so a later kind finds it in `request.loadedAccount`. */
  readonly sessionKind?: SessionKind<SessionRequest>;
  /** Whether the account may not be without a second factor. Signed-in requests ask, so it goes by the row alone. */
  needsSecondFactor?(account: StoredAccount, request: SessionRequest | undefined): MaybePromise<boolean>;
  /** Those who need one too if only the app's own reading of roles puts them in this group. */
  readonly groupNeedingFactor?: RoleGroup;
  /** What someone who acts as a member is told at a step that only the member may take. */
  refusalOfActor?(): LatchkeyError;

  readonly loginStage?: LoginStage;
  startingLogin?(request: SessionRequest, account: StoredAccount, login: Login): Promise<LoginPart | undefined>;
  /** Runs once for each login, by any way in. A throw leaves the request signed out. */
  loggedIn?(request: SessionRequest, account: StoredAccount, login: Login): Promise<void>;
  /** Runs before a session is bound to the device key that `deviceKey` names. Bind what its login has issued too. */
  bindingSession?(session: SessionMeta, deviceKey: string): Promise<void>;
  /** Runs before sessions of one user are ended on purpose, so that nothing tied to them outlives them. They may be thousands. */
  sessionsEnding?(sessions: readonly SessionMeta[], reason: EndReason): Promise<void>;
  /** Runs before all sessions of a user are revoked, or with no `userId` those of everyone. */
  revokingSessions?(userId: string | undefined, except: SessionMeta | undefined): Promise<void>;
  /** Runs in the step in which a member shuts an intruder out. End what the account's new stamp does not. */
  revokingAccess?(account: StoredAccount, tx: Transaction): Promise<void>;
  /** What that step leaves for the member to look over, of whatever age. */
  additionsTo?(account: StoredAccount): Promise<Addition[]>;

  factorsOf?(account: StoredAccount, sql: Statements): Promise<Factor[]>;
  /** Ends what else has been opened with a factor that is gone. The current session stays. */
  factorRemoved?(account: StoredAccount, hasUsedIt: (login: Login) => boolean): Promise<void>;
  /** Whether a factor of this feature that the login has shown is gone. */
  isFactorGone?(account: StoredAccount, login: Login): Promise<boolean>;
  /** The name of a second factor that stands for one shown at an earlier login, and does not say which. */
  readonly standIn?: string;
  /** How many ways to begin a login the feature gives this account. `sql` may be a transaction that has just removed one. */
  waysIn?(account: StoredAccount, sql: Statements): Promise<number>;
  /** Where the session keys live that belong to the account. `held` is the source that this request has already. */
  keptSource?(accountId: string, row: Record<string, unknown>, held?: KeptSource): KeptSource;
  /** Permissions that an account may hold through this feature, and so may want to limit a token to. */
  permissionNames?(): readonly string[];
  /** Whether an organization has an identity provider that a test login has shown to work. */
  hasTestedProvider?(organizationId: string, tx: Transaction): Promise<boolean>;
  confirmationMethods?(account: StoredAccount): Promise<ConfirmationMethod[]>;
  /** The current visitor has made this sign-up or account, and may log in to it only much later, or elsewhere. */
  signedUp?(account: StoredAccount): Promise<void>;
  /** The owner of the email address takes over an account that had never proven it. Remove others' ways in. */
  reclaimed?(account: StoredAccount, tx: Transaction): Promise<void>;
  /** Runs in the transaction that makes an account, before the app's hook. A sign-up that is unproven is none yet. */
  accountCreated?(account: StoredAccount, tx: Transaction): Promise<void>;
  /** Runs first in the transaction that deletes an account, which a throw refuses. */
  deletingAccount?(account: StoredAccount, tx: Transaction): Promise<void>;
  /** Runs in the transaction that deletes an account, or that changes its name or email address. `account` is as before. */
  releasingNames?(account: StoredAccount, tx: Transaction): Promise<void>;
  /** Is told in the step that has inserted an account, or has set these columns of it. */
  accountWritten?(accountId: string, columns: readonly string[], tx: Transaction): void;
  /** Removes the account's personal details from rows that stay. */
  accountDeleted?(accountId: string, tx: Transaction): Promise<void>;
  /** Whether a username or an email address belongs to someone who has no account yet, so that no visitor may take it. */
  isReserved?(login: string): Promise<boolean>;
  findOldUser?(login: string): Promise<OldAccount | undefined>;
  /** By the token that `mailResetLink()` has sent. */
  findOldUserByLink?(token: string): Promise<OldAccount | undefined>;
  /** Takes over the sending of all mail. What it stores through `tx` has to leave, even after a crash. */
  storeMail?(mail: AccountMail, terms: MailTerms, tx: Transaction): Promise<void>;
  /** What the feature's sections need on this page. */
  pageData?(name: PageName, account: StoredAccount | undefined, page: Page): Promise<PageData | undefined>;
  /**
   * The feature's part of a data export, by name, where `exported` on a table cannot describe it. Give a list that has no
   * bound as an `AsyncIterable` of batches, which is read as the client takes them.
   */
  exportData?(account: StoredAccount): Promise<Record<string, unknown>>;
  /** Removes what an expiry column cannot describe, and gives the number of rows. `isAskedFor` by the app, not the timer. */
  sweep?(goOn: () => boolean, isAskedFor: boolean): Promise<number>;
}
