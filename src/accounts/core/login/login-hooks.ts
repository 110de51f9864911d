import type { Account, StoredAccount } from '../account/account.js';
import type { Statements } from '../database/statements.js';
import type { Table } from '../database/table.js';
import type { MaybePromise, SessionRequest } from '../session-port.js';

/** Something beside a password that an account can show: to confirm a step, or as the second factor of a login. */
export interface Factor {
  readonly name: string;
  /** The field of `POST confirm` and `POST two-factor` that it reads. */
  readonly field: 'code' | 'credential';
  /** It only stands in for a lost factor, and goes with the last one. */
  readonly isBackup?: boolean;
  /** Tells its values from those of other factors in the same field. */
  fits?(value: string): boolean;
  /** Spends the value, or throws if it is wrong. */
  check(value: string): Promise<void>;
}

declare module '../feature-hooks.js' {
  interface FeatureHooks {
    factorsOf?(account: StoredAccount, sql: Statements): Promise<Factor[]>;
    /** Whether the account may not be without a second factor. Every signed-in request asks, so it makes no query. */
    needsSecondFactor?(account: StoredAccount, request?: SessionRequest): MaybePromise<boolean>;
    /** How many ways to begin a login the feature gives this account. `sql` may be a transaction that has just removed one. */
    waysIn?(account: StoredAccount, sql: Statements): Promise<number>;
  }

  interface OwedFactor {
    /** The request's browser has shown a factor before, and was trusted. */
    readonly isTrustedDevice?: boolean;
  }
}

declare module '../contributions.js' {
  interface Contributions {
    login: {
      pageData: {
        /** On `confirm` and the pages of a second factor: whose account it is. They may not be signed in yet. */
        readonly owner?: Account;
      };
    };
  }
}

declare module '../feature.js' {
  interface Feature {
    /** Those of `tables` that are emptied of an account when its second factors are reset. */
    readonly factorTables?: readonly Table[];
  }
}
