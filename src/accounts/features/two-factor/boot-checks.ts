import { Inject, Injectable, Logger } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { AccountsDatabase } from '../../core/database/accounts-database.js';
import { Features } from '../../core/feature-registry.js';
import { SETTINGS, type AccountSettings } from '../../core/settings.js';
import { Secrets } from './secrets.js';
import { AUTHENTICATORS } from './tables.js';

/** Finds at boot what would otherwise show only at someone's login. */
@Injectable()
export class TwoFactorBootChecks {
  constructor(
    @Inject(SETTINGS) private readonly settings: AccountSettings,
    private readonly db: AccountsDatabase,
    private readonly features: Features,
    private readonly secrets: Secrets,
    private readonly host: HttpAdapterHost,
  ) {}

  async onApplicationBootstrap(): Promise<void> {
    // A command logs nobody in, and must be able to reset a factor whose key is lost.
    if (!this.settings.routes && !(this.host as Partial<HttpAdapterHost>).httpAdapter) return;
    const { twoFactor } = this.settings;
    if (twoFactor) this.secrets.writingKey();
    const existing = await this.db.tables();
    if (!existing.includes(AUTHENTICATORS)) return;
    const ignored = this.features.all.filter((feature) => !twoFactor || !this.features.on.includes(feature));
    for (const table of ignored.flatMap(({ factorTables = [] }) => factorTables)) {
      if (!existing.includes(table) || (await this.db.select(table, 'id', 'LIMIT 1', [])).length === 0) continue;
      new Logger('Latchkey').warn(
        `The option "${twoFactor ? table.name : 'twoFactor'}" is off, but some accounts have a second factor. Their logins do not ask for it.`,
      );
      return;
    }
  }
}
