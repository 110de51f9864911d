import { Injectable } from '@nestjs/common';
import { PREFIX } from './key-authentication.js';
import { AccountEvents } from '../../core/account/account-events.js';
import { toPublic, type StoredAccount } from '../../core/account/account.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import { Statements } from '../../core/database/statements.js';
import { Transaction } from '../../core/database/transaction.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import type { Fields } from '../../core/input/fields.js';
import { Outbox } from '../../core/mail/outbox.js';
import { SessionRequest, Sessions } from '../../core/session-port.js';
import { Steps } from '../../core/steps.js';
import { Texts } from '../../core/texts/texts.js';
import { keyInput } from './key-input.js';
import { listKeys, makeRoom, newKey, type KeyLists } from './key-rows.js';
import { API_KEYS, handleOfKey } from './key-table.js';

/** That of the login in which the owner is making a key, if it is they who do. */
function secondFactorShownBy({ id }: StoredAccount): string | null {
  const { via, userId, proof } = SessionRequest.current()?.principal ?? {};
  return (via === 'session' && userId === id && proof?.actorId === undefined ? proof?.secondFactor : undefined) ?? null;
}

/** The keys of an account. Only their hashes are stored. */
@Injectable()
export class OwnKeys implements FeatureHooks {
  constructor(
    private readonly db: AccountsDatabase,
    private readonly steps: Steps,
    private readonly sessions: Sessions,
    private readonly outbox: Outbox,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {}

  async create(account: StoredAccount, input: Fields<typeof keyInput>) {
    const { id, key, columns } = newKey(PREFIX, input, Math.floor(this.sessions.clock.now()));
    await this.steps.asOwner(account, async (current, tx) => {
      await makeRoom(tx, API_KEYS, await this.list(account.id, tx), (values) =>
        this.texts.refuse('TOO_MANY_KEYS', { values }),
      );
      await tx.insert(API_KEYS, { ...columns, account_id: account.id, second_factor: secondFactorShownBy(account) });
      this.events.emit('keyCreated', { account: toPublic(current), keyId: id }, tx);
      this.outbox.sendAfter(tx, 'keyCreated', current);
    });
    return { id, key };
  }

  list(accountId: string, sql: Statements = this.db): Promise<KeyLists> {
    return listKeys(sql, API_KEYS, { account_id: accountId }, this.sessions.clock.now());
  }

  /** Gives whether the key still worked. */
  revoke(account: StoredAccount, given: unknown): Promise<boolean> {
    return this.steps.on(account.id, async (current, tx) => {
      const { keys, expiredKeys } = await this.list(account.id, tx);
      const key = [...keys, ...expiredKeys].find(({ id }) => id === given);
      if (!key) throw this.texts.refuse('KEY_NOT_FOUND');
      const hasWorked = keys.includes(key);
      await this.delete(current, key.id, tx);
      if (hasWorked) this.outbox.sendAfter(tx, 'keyRevoked', current);
      return hasWorked;
    });
  }

  async reclaimed(account: StoredAccount, tx: Transaction): Promise<void> {
    const { keys, expiredKeys } = await this.list(account.id, tx);
    for (const { id } of expiredKeys) await tx.delete(API_KEYS, { id });
    for (const { id } of keys) {
      await this.delete(account, id, tx);
      this.outbox.sendAfter(tx, 'keyRevoked', account);
    }
  }

  /** The step sends one mail for all that it ends. */
  async revokingAccess(account: StoredAccount, tx: Transaction): Promise<void> {
    for (const { id } of (await this.list(account.id, tx)).keys) await this.delete(account, id, tx);
  }

  private async delete(account: StoredAccount, keyId: string, tx: Transaction): Promise<void> {
    await tx.delete(API_KEYS, { id: keyId });
    tx.afterCommit(() => this.sessions.closeSocketsOf(handleOfKey(keyId)));
    this.events.emit('keyRevoked', { account: toPublic(account), keyId }, tx);
  }
}
