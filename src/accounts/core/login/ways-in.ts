import type { StoredAccount } from '../account/account.js';
import { Transaction } from '../database/transaction.js';
import { Features } from '../feature-registry.js';
import { Texts } from '../texts/texts.js';

/** Call it in a step that has removed a way in. If none is left it throws, which undoes the removal. */
export async function requireWayIn(account: StoredAccount, tx: Transaction, { hooks }: Features, texts: Texts) {
  for (const feature of hooks) if (await feature.waysIn?.(account, tx)) return;
  throw texts.refuse('LAST_WAY_IN');
}
