import { randomBytes } from 'node:crypto';
import { Body, Controller, Get, Module, Post, Query } from '@nestjs/common';
import { HttpSession, Session, SessionRegistry } from 'nest-latchkey';
import { AccountsModule, AccountsService } from 'nest-latchkey/accounts';

/** What the soak's logins need beside the routes of AccountsModule. */
@Controller('members')
class MembersController {
  constructor(
    private readonly accounts: AccountsService,
    private readonly registry: SessionRegistry,
  ) {}

  @Post('create')
  create(@Body() { password, roles }) {
    const username = `member${randomBytes(6).toString('hex')}`;
    return this.accounts.create({ username, email: `${username}@example.com`, password, roles });
  }

  @Get('me')
  async me(@Session() session: HttpSession) {
    return { user: (await session.user())?.id ?? session.userId };
  }

  @Get('sessions')
  async sessions(@Query('account') account) {
    return { sessions: (await this.registry.listForUser(account)).length };
  }

  @Post('revoke')
  async revoke(@Query('account') account) {
    await this.registry.revokeAllForUser(account);
    return {};
  }
}

export function membersModule(options) {
  const accounts = AccountsModule.forRoot({
    baseUrl: 'http://localhost',
    mailer: { send: () => undefined },
    password: { memoryCost: 8, timeCost: 1 },
    // All clients have one IP address.
    throttle: false,
    twoFactor: { requiredFor: ['admin'] },
    secrets: ['a key for the soak that has 32 bytes'],
    ...options,
  });

  @Module({ imports: [accounts], controllers: [MembersController] })
  class MembersModule {}
  return MembersModule;
}
