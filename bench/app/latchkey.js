import { Query } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import { CurrentUser, Roles, Session, SessionModule, SessionRegistry } from '../../dist/esm/index.js';
import { redisClient, typeOrmOptions } from './store-calls.js';

export default async function latchkey({ sql, redis, namespace, withAccounts }) {
  const options = {};
  if (redis) {
    const { RedisStore } = await import('../../dist/esm/stores/redis/index.js');
    Object.assign(options, { namespace, store: new RedisStore({ client: await redisClient(redis) }) });
  }
  const imports = [TypeOrmModule.forRoot(typeOrmOptions(sql)), SessionModule.forRoot(options)];
  return { imports, ...(withAccounts ? await accountRoutes(imports) : sessionRoutes) };
}

const sessionRoutes = {
  open: {
    parameters: [Session(), Query('bytes')],
    handler(session, bytes, n) {
      session.set({ name: `visitor-${n}`, count: 0 });
      if (bytes) session.set('lines', orderLines(bytes));
    },
  },
  read: { parameters: [Session('name')], handler: (name) => name },
  write: { parameters: [Session()], handler: (session) => String(session.increment('count')) },
  sweep: (app) => app.get(SessionRegistry).sweep(),
};

/** Many small objects, 50 bytes each, which cost far more than one long string. */
const orderLines = (bytes) =>
  Array.from({ length: bytes / 50 }, (_, at) => ({ sku: `sku-${100_000 + at}`, quantity: 1, note: 'as is' }));

async function accountRoutes(imports) {
  const { AccountsModule, AccountsService } = await import('../../dist/esm/accounts/index.js');
  const passwordHash = await (await import('@node-rs/argon2')).hash('no login is measured');
  imports.push(AccountsModule.forRoot({ baseUrl: 'http://127.0.0.1' }));
  let accounts;
  return {
    setUp: (app) => void (accounts = app.get(AccountsService)),
    open: {
      parameters: [Session()],
      async handler(session, n) {
        const username = `visitor-${n}`;
        const account = await accounts.create({
          username,
          email: `${username}@example.com`,
          passwordHash,
          roles: ['member'],
        });
        await session.login(account.id);
      },
    },
    user: { decorators: [Roles('member')], parameters: [CurrentUser('username')], handler: (username) => username },
  };
}
