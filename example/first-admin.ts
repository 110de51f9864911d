import { randomBytes } from 'node:crypto';
import { Injectable, Logger, type OnApplicationBootstrap } from '@nestjs/common';
import { AccountsService } from 'nest-latchkey/accounts';

/** Someone has to approve the first sign-up. */
@Injectable()
export class FirstAdmin implements OnApplicationBootstrap {
  private readonly logger = new Logger(FirstAdmin.name);

  constructor(private readonly accounts: AccountsService) {}

  async onApplicationBootstrap(): Promise<void> {
    const { accounts } = await this.accounts.search({ limit: 1 });
    if (accounts.length > 0) return;
    const password = randomBytes(18).toString('base64url');
    await this.accounts.create({ username: 'admin', email: 'admin@example.com', password, roles: ['admin'] });
    this.logger.warn(`Log in as admin with the password ${password} (it is shown only once)`);
  }
}
