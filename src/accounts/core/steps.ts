import { Injectable } from '@nestjs/common';
import { LatchkeyError } from '../../errors.js';
import { AccountTable } from './account/account-table.js';
import type { AccountWithPassword, StoredAccount } from './account/account.js';
import { Admins } from './account/admins.js';
import { AccountsDatabase } from './database/accounts-database.js';
import type { AppTransaction } from './database/app-transactions.js';
import type { LockMode, Transaction } from './database/transaction.js';
import { isAccountId } from './input/names.js';
import { SessionRequest } from './session-port.js';
import { Texts } from './texts/texts.js';
import type { Route } from './web/route.js';

type Locked = AccountWithPassword | undefined;
type Work<T> = (account: AccountWithPassword, tx: Transaction) => T | Promise<T>;

interface Manner {
  readonly outer?: AppTransaction;
  /**
   * `shared` is for a step that only adds or removes single rows beside the account's. On MySQL it need not wait for a
   * transaction of the app that has just written a row which refers to the account.
   */
  readonly mode?: LockMode;
}

class Rehearsed extends Error {
  constructor(readonly result: unknown) {
    super();
  }
}

/**
 * The one way to change accounts. A step locks the accounts that it is about, in the order of their ids, and gets them as
 * they are then. It decides on those, writes through `tx`, and passes `tx` to events and mail, which wait for the commit.
 *
 * A throw undoes a step, and a deadlock runs it again. It has the deadline of one statement, so hash and ask the app before.
 */
@Injectable()
export class Steps {
  /** A route may go on after its first step has changed its own admin. */
  private readonly hasActed = new WeakSet<SessionRequest>();

  constructor(
    private readonly db: AccountsDatabase,
    private readonly accounts: AccountTable,
    private readonly admins: Admins,
    private readonly texts: Texts,
  ) {}

  /** `work` gets the accounts in the order of `ids`, with `undefined` for one that is gone. */
  async run<T>(
    ids: readonly (string | undefined)[],
    work: (accounts: Locked[], tx: Transaction) => T | Promise<T>,
    { outer, mode = 'own' }: Manner = {},
  ): Promise<T> {
    const request = SessionRequest.current();
    const result = await this.db.transaction(async (tx) => work(await this.lock(ids, mode, request, tx), tx), outer);
    if (request) this.hasActed.add(request);
    return result;
  }

  /** Refuses if there is no such account. */
  on<T>(id: string | undefined, work: Work<T>, manner?: Manner): Promise<T> {
    const ifFound = ([account]: Locked[], tx: Transaction): T | Promise<T> => {
      if (!account) throw this.texts.refuse('ACCOUNT_NOT_FOUND');
      return work(account, tx);
    };
    return this.run([id], ifFound, manner);
  }

  /** For a step of the account's owner. It refuses if their logins were voided since `proven` was read. */
  asOwner<T>(proven: StoredAccount, work: Work<T>): Promise<T> {
    return this.run([proven.id], ([account], tx) => work(this.requireUnchanged(proven, account), tx));
  }

  requireUnchanged({ stamp }: StoredAccount, account: Locked): AccountWithPassword {
    if (account?.stamp !== stamp) throw this.texts.refuse('LOGIN_REQUIRED');
    return account;
  }

  /** Gives what `asOwner()` would give or throw, and changes nothing. */
  rehearse<T>(proven: StoredAccount, work: Work<T>): Promise<T> {
    const undone: Work<T> = async (account, tx) => Promise.reject(new Rehearsed(await work(account, tx)));
    return this.asOwner(proven, undone).catch((error: unknown) => {
      if (error instanceof Rehearsed) return error.result as T;
      throw error;
    });
  }

  /** Stores only the report of something that has happened, such as the end of a session. So it is never refused. */
  record(report: (tx: Transaction) => unknown, outer?: AppTransaction): Promise<void> {
    return this.db.transaction(async (tx) => {
      await report(tx);
    }, outer);
  }

  /** Whoever uses one of our routes is locked too, as the step goes by their rights and the audit log names them. */
  private async lock(
    ids: readonly (string | undefined)[],
    mode: LockMode,
    request: SessionRequest | undefined,
    tx: Transaction,
  ) {
    const route = request?.routeTag as Route | undefined;
    const userId = route && (request?.actorId ?? request?.loadedAccount?.id);
    const found = new Map<string | undefined, Locked>();
    for (const id of [...new Set([...ids, userId].filter(isAccountId))].sort())
      found.set(id, await this.accounts.lock(id, ids.includes(id) ? mode : 'shared', tx));
    const admitted = route?.access === 'admin' && request && !this.hasActed.has(request) && request.loadedAccount;
    if (admitted && admitted.id === userId) this.requireStillAdmin(admitted, found.get(userId));
    return ids.map((id) => found.get(id));
  }

  private requireStillAdmin(admitted: StoredAccount, account: Locked): void {
    const { roles } = this.requireUnchanged(admitted, account);
    if (this.admins.isAmong(admitted.roles) && !this.admins.isAmong(roles))
      throw new LatchkeyError('ROLE_REQUIRED', this.texts.say('error.ROLE_REQUIRED'), 403);
  }
}
