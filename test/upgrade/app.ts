// An app that runs unchanged on each release, as a process of its own. The test steers it with messages.
import 'reflect-metadata';
import { Controller, Get, Module, Param, Post } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { TypeOrmModule } from '@nestjs/typeorm';
import libsql from 'libsql';
import { Authenticated, CurrentUser, HttpSession, Session, SessionModule, SessionRegistry } from 'nest-latchkey';
import { AccountsModule, AccountsService } from 'nest-latchkey/accounts';
import { Background } from '../../src/accounts/core/background.js';
import { Clock } from '../../src/session/clock.js';

let app, onArrival, release;
const [mails, errors] = [[], []];

@Controller()
class ShopController {
  @Authenticated() @Get('me') me(@CurrentUser() user) {
    return user;
  }
  @Get('data/:key') read(@Session() session: HttpSession, @Param('key') key) {
    return { value: session.get(key) };
  }
  @Post('data/:key/:item') add(@Session() session: HttpSession, @Param('key') key, @Param('item') item) {
    session.push(key, item);
  }
  @Post('held/:key/:item') async addAndWait(@Session() session: HttpSession, @Param('key') key, @Param('item') item) {
    session.push(key, item);
    await new Promise((resolve) => {
      release = resolve;
      onArrival();
    });
  }
}

const commands = {
  async start({ database, session, accounts, offset }) {
    const driver = database.type === 'better-sqlite3' ? { driver: libsql } : {};
    @Module({
      imports: [
        TypeOrmModule.forRoot({ ...database, ...driver, retryAttempts: 0 }),
        SessionModule.forRoot(session),
        AccountsModule.forRoot({ ...accounts, mailer: { send: (mail) => void mails.push(mail) } }),
      ],
      controllers: [ShopController],
    })
    class AppModule {}

    const logger = { log() {}, warn() {}, error: (message) => void errors.push(String(message)) };
    app = await NestFactory.create(AppModule, { logger, abortOnError: false, forceCloseConnections: true });
    app.set('trust proxy', true);
    app.get(Clock).offset = offset;
    await app.listen(0, '127.0.0.1');
    return app.getUrl();
  },
  /** Gives the errors that were logged. */
  stop: () => app.close().then(() => errors),
  setOffset: (offset) => void (app.get(Clock).offset = offset),
  takeMails: async () => (await app.get(Background).finish(), mails.splice(0)),
  createAccount: (fields) => app.get(AccountsService).create(fields),
  sweep: async () => void [await app.get(SessionRegistry).sweep(), await app.get(AccountsService).sweep()],
  awaitHeldRequest: () => new Promise<void>((resolve) => (onArrival = resolve)),
  releaseHeldRequest: () => release(),
};

process.on('disconnect', () => process.exit());
process.on('message', async ({ id, command, values }) => {
  try {
    process.send({ id, result: await commands[command](...values) });
  } catch (error) {
    process.send({ id, error: error.message });
  }
});
