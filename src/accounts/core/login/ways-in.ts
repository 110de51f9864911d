import { ACCOUNTS } from '../account/account-rows.js';
import type { StoredAccount } from '../account/account.js';
import { Transaction } from '../database/transaction.js';
import { Features } from '../feature-registry.js';
import { Texts } from '../texts/texts.js';

/**
 * Makes changes to one account's ways in take turns, or two could each count on the other's to stay. Call it first in
 * the transaction. It refuses if the account's logins were voided since `account` was read.
 */
export async function lockAccount({ id, stamp }: StoredAccount, tx: Transaction, texts: Texts): Promise<void> {
  if (!(await tx.update(ACCOUNTS, { stamp }, { id, stamp }))) throw texts.refuse('LOGIN_REQUIRED');
}

/** Call it after `lockAccount()` and the removal of a way in. If none is left it throws, which undoes the removal. */
export async function requireWayIn(account: StoredAccount, tx: Transaction, { hooks }: Features, texts: Texts) {
  for (const feature of hooks) if (await feature.waysIn?.(account, tx)) return;
  throw texts.refuse('LAST_WAY_IN');
}
