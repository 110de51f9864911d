import { Inject, Injectable } from '@nestjs/common';
import { AccountsDatabase } from '../database/accounts-database.js';
import { Transaction } from '../database/transaction.js';
import { Features } from '../feature-registry.js';
import { emailKey } from '../input/names.js';
import { Clock, SessionRequest } from '../session-port.js';
import { SETTINGS, type AccountSettings } from '../settings.js';
import { Texts } from '../texts/texts.js';
import { AccountTable, type NewRow } from './account-table.js';
import type { Account, AccountWithPassword, StoredAccount } from './account.js';
import { hasLapsed } from './sign-up-rules.js';

/** What a new account does about the one that has its name. */
export type NameClaim = 'repeat' | 'replace' | 'refuse';

interface Insertion {
  /** Default: it replaces a sign-up for the same email address. */
  readonly claim?: (holder: AccountWithPassword) => NameClaim | Promise<NameClaim>;
  /** Runs in the transaction that inserts the row, before the app's hook. */
  readonly alongside?: (account: StoredAccount, tx: Transaction) => unknown;
  /** A transaction of the app to join. */
  readonly within?: Transaction;
}

/** Every account comes into being here. */
@Injectable()
export class AccountCreation {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly features: Features,
    private readonly accounts: AccountTable,
    private readonly db: AccountsDatabase,
    private readonly clock: Clock,
    private readonly texts: Texts,
  ) {}

  /** Takes the name from a sign-up that has lapsed, or as `claim` says. Otherwise gives the field that is taken. */
  async insert(
    row: NewRow,
    { claim, alongside, within }: Insertion = {},
  ): Promise<StoredAccount | 'id' | 'username' | 'email'> {
    const { accounts } = this;
    const transact = <T>(work: (tx: Transaction) => Promise<T>): Promise<T> =>
      within ? work(within) : this.db.transaction(work);
    // A sign-up is in its visitor's language. A row that someone makes for another has `language` already.
    const language = this.texts.languageAskedBy(SessionRequest.current());
    for (let attempt = 0; attempt < 3; attempt++) {
      const account = await transact(async (tx) => {
        const inserted = await accounts.insert({ language, ...row }, tx);
        if (inserted) await alongside?.(inserted, tx);
        if (inserted && inserted.status !== 'unverified') await this.created(inserted, tx);
        return inserted;
      });
      if (account) return account;
      if (await accounts.byId(row.id, within)) return 'id';
      const holder = row.username === undefined ? undefined : await accounts.byLogin(row.username, within);
      if (!holder && row.status !== 'unverified' && (await accounts.byLogin(row.email, within))) return 'email';
      if (!holder) continue;
      const isSignUp = holder.status === 'unverified';
      const usual = emailKey(holder.email) === emailKey(row.email) ? 'replace' : 'refuse';
      const verdict = isSignUp && hasLapsed(holder, this.clock.now()) ? 'replace' : ((await claim?.(holder)) ?? usual);
      if (verdict === 'repeat') return holder;
      if (verdict === 'refuse' || !isSignUp) break;
      await transact((tx) => accounts.delete(holder.id, { status: 'unverified' }, tx));
    }
    return row.username === undefined ? 'email' : 'username';
  }

  /** Whether a username or an email address belongs to someone who has yet to move in. Ask it outside a transaction. */
  async isReserved(login: string): Promise<boolean> {
    for (const hooks of this.features.hooks) if (await hooks.isReserved?.(login)) return true;
    return false;
  }

  /** Call it in the transaction that inserts an account, or that turns a sign-up into one. */
  async created(account: Account, tx: Transaction): Promise<void> {
    await tx.runHook('onCreate', this.settings.hooks.onCreate, account);
  }
}
