import type { LatchkeyError } from '../../../errors.js';
import type { StoredAccount } from '../account/account.js';
import type { SessionRequest } from '../session-port.js';
import type { Login } from './proof.js';

/** A login on its way through the stages. Its first factor is proven. */
export interface Attempt {
  readonly account: StoredAccount;
  readonly login: Login;
  /** None where the app checks a password outside a request. */
  readonly request: SessionRequest | undefined;
  /**
   * `begun`: it comes for the first time. `continued`: it has been here before, and has shown more since. `held`: it has
   * shown nothing new, so it is only asked where it has to wait, and gets no session whatever the answer.
   */
  readonly phase: 'begun' | 'continued' | 'held';
}

/** Where a login has to stop until the visitor has done something. */
export interface Wait {
  /** The route where a browser goes on. */
  readonly route: string;
  /** The account has no factor, and may set one up while it waits. */
  readonly isSetup: boolean;
  /** `status` is that of a redirect to `route`. */
  refusal(status?: number): LatchkeyError;
}

/** A stage lets the login go on, perhaps with more to its proof, or has it wait. */
export type Passage =
  | {
      readonly login: Login;
      /** If it has been read again. */ readonly account?: StoredAccount;
      readonly wait?: undefined;
    }
  | { readonly wait: Wait };

export interface LoginStage {
  /** Lower comes first. The account's status is checked at 10, and the app is asked at 20. */
  readonly order: number;
  /** Throws to refuse the login. With no answer it goes on as it is. */
  pass(attempt: Attempt): Promise<Passage | undefined>;
}
