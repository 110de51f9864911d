import { Inject, Injectable, Logger } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Secrets } from './secrets.js';
import { AUTHENTICATORS, RECOVERY_CODES } from './tables.js';

/** Finds at boot what would otherwise show only at someone's login. */
@Injectable()
export class TwoFactorBootChecks {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly db: AccountsDatabase,
    private readonly secrets: Secrets,
    private readonly host: HttpAdapterHost,
  ) {}

  async onModuleInit(): Promise<void> {
    // A command logs nobody in, and must be able to reset a factor whose key is lost.
    if (!this.settings.routes && !(this.host as Partial<HttpAdapterHost>).httpAdapter) return;
    if (this.settings.twoFactor) this.secrets.writingKey();
    else if (await this.hasFactors()) {
      new Logger('Latchkey').warn(
        'The option "twoFactor" is off, but some accounts have a second factor. Their logins do not ask for it.',
      );
    }
  }

  private async hasFactors(): Promise<boolean> {
    if (!(await this.db.tables()).includes(AUTHENTICATORS)) return false;
    for (const table of [AUTHENTICATORS, RECOVERY_CODES]) {
      if ((await this.db.select(table, 'id', 'LIMIT 1', [])).length > 0) return true;
    }
    return false;
  }
}
