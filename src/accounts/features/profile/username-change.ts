import { Injectable } from '@nestjs/common';
import { AccountCreation } from '../../core/account/account-creation.js';
import { AccountEvents } from '../../core/account/account-events.js';
import { AccountTable } from '../../core/account/account-table.js';
import { toPublic, type Account, type StoredAccount } from '../../core/account/account.js';
import { hasLapsed } from '../../core/account/sign-up-rules.js';
import { isDuplicate } from '../../core/database/statements.js';
import { Features } from '../../core/feature-registry.js';
import { usernameKey } from '../../core/input/names.js';
import { Clock } from '../../core/session-port.js';
import { Texts } from '../../core/texts/texts.js';
import { Steps } from '../../core/steps.js';

@Injectable()
export class UsernameChange {
  constructor(
    private readonly features: Features,
    private readonly steps: Steps,
    private readonly accounts: AccountTable,
    private readonly creation: AccountCreation,
    private readonly clock: Clock,
    private readonly events: AccountEvents,
    private readonly texts: Texts,
  ) {}

  /** A sign-up that has lapsed gives its name up. */
  async change(proven: StoredAccount, name: string): Promise<Account> {
    if (name === proven.username) return toPublic(proven);
    if (await this.creation.isReserved(name)) throw this.texts.refuse('USERNAME_TAKEN');
    const holder = await this.accounts.byLogin(name);
    return this.steps
      .run([proven.id, holder?.id], async ([current, signUp], tx) => {
        const before = this.steps.requireUnchanged(proven, current);
        const account = toPublic({ ...before, username: name });
        if (name === before.username) return account;
        if (signUp?.status === 'unverified' && hasLapsed(signUp, this.clock.now()))
          await this.accounts.delete(signUp.id, tx);
        await this.accounts.update(account.id, { username: name, username_key: usernameKey(name) }, tx);
        for (const hooks of this.features.hooks) await hooks.releasingNames?.(before, tx);
        this.events.emit('usernameChanged', { account, oldUsername: before.username }, tx);
        return account;
      })
      .catch((error: unknown) => {
        throw isDuplicate(error) ? this.texts.refuse('USERNAME_TAKEN') : error;
      });
  }
}
