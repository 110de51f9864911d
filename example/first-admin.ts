import { randomBytes } from 'node:crypto';
import { Injectable, Logger, type OnApplicationBootstrap } from '@nestjs/common';
import { AccountsService } from 'nest-latchkey/accounts';
import { Config } from './config.js';

/** Someone has to approve the first sign-up. */
@Injectable()
export class FirstAdmin implements OnApplicationBootstrap {
  private readonly logger = new Logger(FirstAdmin.name);

  constructor(
    private readonly accounts: AccountsService,
    private readonly config: Config,
  ) {}

  async onApplicationBootstrap(): Promise<void> {
    const { accounts } = await this.accounts.search({ limit: 1 });
    if (accounts.length > 0) return;
    const admin = { username: 'admin', email: 'admin@example.com', roles: ['admin'] };
    if (!this.config.passwords) {
      await this.accounts.create(admin);
      this.logger.warn(`Log in by mail as ${admin.email}. The mail arrives at ${this.config.baseUrl}/inbox`);
      return;
    }
    const password = randomBytes(18).toString('base64url');
    await this.accounts.create({ ...admin, password });
    this.logger.warn(`Log in as admin with the password ${password} (it is shown only once)`);
  }
}
