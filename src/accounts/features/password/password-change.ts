import { Injectable } from '@nestjs/common';
import { hidden } from '../../../sql/hidden-value.js';
import { AccountEvents } from '../../core/account/account-events.js';
import { AccountTable, newStamp } from '../../core/account/account-table.js';
import type { StoredAccount } from '../../core/account/account.js';
import { type Fields } from '../../core/input/fields.js';
import { Gate } from '../../core/login/gate.js';
import { Outbox } from '../../core/mail/outbox.js';
import { SessionRequest, Sessions } from '../../core/session-port.js';
import { Credentials } from './credentials.js';
import { PasswordHasher } from './password-hasher.js';
import { PasswordPolicy } from './password-policy.js';
import { Steps } from '../../core/steps.js';

/** A member's new password. Whatever was opened with the old one ends. */
@Injectable()
export class PasswordChange {
  constructor(
    private readonly steps: Steps,
    private readonly accounts: AccountTable,
    private readonly policy: PasswordPolicy,
    private readonly hasher: PasswordHasher,
    private readonly credentials: Credentials,
    private readonly gate: Gate,
    private readonly sessions: Sessions,
    private readonly outbox: Outbox,
    private readonly events: AccountEvents,
  ) {}

  get input() {
    return { currentPassword: this.credentials.currentPassword, newPassword: this.policy.field };
  }

  async change(account: StoredAccount, { currentPassword, newPassword }: Fields<PasswordChange['input']>) {
    await this.credentials.confirmStep(account, currentPassword);
    const session = SessionRequest.require().meta;
    const stamp = newStamp(session?.handle);
    const changes = { password_hash: hidden(await this.hasher.hash(newPassword)), ...stamp };
    await this.steps.asOwner(account, async (current, tx) => {
      await this.accounts.update(account.id, changes, tx);
      this.events.announce('passwordChanged', current, tx);
      this.outbox.sendAfter(tx, 'passwordChanged', current);
    });
    await this.sessions.registry.revokeAllForUser(account.id, { except: session?.handle });
    await this.credentials.forgetGuesses(account);
    // This device gets a new id and a new token too, as someone may have copies of its cookies.
    await this.gate.renew({ ...account, ...stamp }, session);
  }
}
