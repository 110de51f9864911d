import { Inject, Injectable } from '@nestjs/common';
import type { Occurrence } from '../../core/account/account-events.js';
import type { Account } from '../../core/account/account.js';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import type { Transaction } from '../../core/database/transaction.js';
import type { FeatureHooks } from '../../core/feature-hooks.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { EntryReader } from './entry-reader.js';
import { inviteeKey } from './entry.js';
import { AUDIT } from './tables.js';

/** Gives an account the entries of the invitations to its email address. They are then shown and erased with its others. */
@Injectable()
export class Invitees implements FeatureHooks {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly db: AccountsDatabase,
    private readonly reader: EntryReader,
  ) {}

  recordIn(tx: Transaction | undefined, { type, facts }: Occurrence): void {
    if (!this.settings.audit || !['registered', 'verified', 'emailChanged'].includes(type)) return;
    const { account } = facts as { account: Account };
    if (account.emailVerified) tx?.beforeCommit(() => this.adopt(account, tx));
  }

  /** For an account that came to its address in another way. */
  async releasingNames(account: Account, tx: Transaction): Promise<void> {
    if (account.emailVerified && (await this.db.tables(tx)).includes(AUDIT)) await this.adopt(account, tx);
  }

  private async adopt({ id, email }: Account, tx: Transaction): Promise<void> {
    const key = inviteeKey(email);
    // On MySQL an update that finds nothing would lock a gap of the index, in which others write.
    if ((await this.reader.before(undefined, 'account', [key], 'id', 1, tx)).length > 0)
      await tx.update(AUDIT, { account_id: id }, { account_id: key });
  }
}
