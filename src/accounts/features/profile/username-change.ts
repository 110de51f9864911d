import { Injectable } from '@nestjs/common';
import { AccountCreation } from '../../core/account/account-creation.js';
import { AccountEvents } from '../../core/account/account-events.js';
import { AccountTable } from '../../core/account/account-table.js';
import { toPublic, type Account, type StoredAccount } from '../../core/account/account.js';
import { hasLapsed } from '../../core/account/sign-up-rules.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import { isDuplicate } from '../../core/database/statements.js';
import { Features } from '../../core/feature-registry.js';
import { usernameKey } from '../../core/input/names.js';
import { Clock } from '../../core/session-port.js';
import { Texts } from '../../core/texts/texts.js';

@Injectable()
export class UsernameChange {
  constructor(
    private readonly features: Features,
    private readonly db: AccountsDatabase,
    private readonly accounts: AccountTable,
    private readonly creation: AccountCreation,
    private readonly clock: Clock,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {}

  /** A sign-up that has lapsed gives its name up. */
  async change(before: StoredAccount, name: string): Promise<Account> {
    const account = toPublic({ ...before, username: name });
    if (name === before.username) return account;
    if (await this.creation.isReserved(name)) throw this.texts.refuse('USERNAME_TAKEN');
    const holder = await this.accounts.byLogin(name);
    await this.db
      .transaction(async (tx) => {
        if (holder?.status === 'unverified' && hasLapsed(holder, this.clock.now())) {
          await this.accounts.delete(holder.id, { status: 'unverified' }, tx);
        }
        await this.accounts.update(account.id, { username: name, username_key: usernameKey(name) }, {}, tx);
        for (const hooks of this.features.hooks) await hooks.releasingNames?.(before, tx);
        this.events.emit('usernameChanged', { account, oldUsername: before.username }, tx);
      })
      .catch((error: unknown) => {
        throw isDuplicate(error) ? this.texts.refuse('USERNAME_TAKEN') : error;
      });
    return account;
  }
}
