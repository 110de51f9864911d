import { setTimeout as sleep } from 'node:timers/promises';
import { Global, Inject, Injectable, Module, Scope } from '@nestjs/common';
import { LazyModuleLoader, NestFactory, REQUEST } from '@nestjs/core';
import { TypeOrmModule } from '@nestjs/typeorm';
import { SessionModule } from 'nest-latchkey';
import { AccountEvents, AccountsModule, AccountsService } from 'nest-latchkey/accounts';
import { startApp } from '../../support/apps.js';
import { createDatabase } from '../../support/databases.js';
import { barrier } from '../../support/scripted.js';
import { CHEAP, someone, startSite } from '../site.js';

let database;
const closing = [];
beforeAll(async () => void (database = await createDatabase('sqlite')));
afterEach(async () => {
  while (closing.length > 0) await closing.pop().close();
});
afterAll(() => database.drop());

const local = { baseUrl: 'http://localhost:3000', password: CHEAP };
const closedLater = (started) => (closing.push(started), started);
const boot = (...imports) => startApp({ database, imports }).then(closedLater);
const moduleOf = (metadata) => {
  @Module(metadata)
  class FeatureModule {}
  return FeatureModule;
};

@Injectable()
class Consumer {
  constructor(
    readonly accounts: AccountsService,
    readonly events: AccountEvents,
  ) {}
}

describe('the module graph', () => {
  const injecting = (scope) => {
    const providers = [{ provide: 'TENANT', scope, useFactory: () => local }];
    const imports = [moduleOf({ providers, exports: ['TENANT'] })];
    return AccountsModule.forRootAsync({ imports, inject: ['TENANT'], useFactory: (options) => options });
  };

  test('options may come from a transient provider, but not from a request-scoped one', async () => {
    await expect(boot(injecting(Scope.REQUEST))).rejects.toThrow('injects TENANT, which is request-scoped');
    const { client } = await boot(injecting(Scope.TRANSIENT));
    expect((await client().get('/account/login')).status).toBe(200);
  });

  test.each([
    ['the same options', () => AccountsModule.forRoot({ ...local, path: '/account' })],
    ['the bare class', () => AccountsModule],
  ])('a second import with %s shares one service', async (_, second) => {
    const feature = moduleOf({ imports: [second()], providers: [Consumer] });
    const { app, client } = await boot(feature, AccountsModule.forRoot(local));
    expect(app.get(AccountsService, { each: true })).toHaveLength(1);
    const [person, logins] = [someone(), []];
    app.get(Consumer).events.on('login', ({ account }) => logins.push(account.username));
    await app.get(Consumer).accounts.create(person);
    await client().post('/account/login', { login: person.email, password: person.password });
    expect(logins).toEqual([person.username]);
  });

  test('different options, or none, stop the boot', async () => {
    const closed = AccountsModule.forRoot({ ...local, registration: 'closed' });
    await expect(boot(AccountsModule.forRoot(local), closed)).rejects.toThrow('different values for "registration"');
    const bare = moduleOf({ imports: [AccountsModule], providers: [Consumer] });
    await expect(boot(bare)).rejects.toThrow('Import AccountsModule.forRoot({ baseUrl })');
  });

  test('a lazy module can use accounts, but cannot bring them', async () => {
    const lazy = () => moduleOf({ imports: [AccountsModule.forRoot(local)], providers: [Consumer] });
    const without = await boot();
    await expect(without.app.get(LazyModuleLoader).load(lazy)).rejects.toThrow('cannot be loaded lazily');
    await closing.pop().close();
    const { app } = await boot(AccountsModule.forRoot(local));
    const loaded = await app.get(LazyModuleLoader).load(lazy);
    expect(loaded.get(Consumer).accounts === app.get(AccountsService)).toBe(true);
  });

  test.each([Scope.REQUEST, Scope.TRANSIENT])('the mailer may have the scope %s', async (scope) => {
    const sent = [];
    @Injectable({ scope })
    class Mailer {
      send({ kind }) {
        sent.push(kind);
      }
    }
    @Injectable()
    class RequestMailer {
      constructor(@Inject(REQUEST) private readonly request) {}
      send({ kind }) {
        sent.push(`${kind} ${this.request.headers['accept-language']}`);
      }
    }
    const mailer = scope === Scope.REQUEST ? RequestMailer : Mailer;
    const site = closedLater(await startSite({ database, accounts: { mailer }, providers: [mailer] }));
    for (const language of ['de', 'fr']) {
      await site.client({ 'accept-language': language }).post('/account/register', someone());
      await site.settle();
    }
    expect(sent).toEqual(scope === Scope.REQUEST ? ['verify de', 'verify fr'] : ['verify', 'verify']);
  });

  test("without HTTP, the service works in the app's first and last hooks", async () => {
    const [seen, person] = [[], someone()];
    @Global()
    @Module({})
    class FirstModule {
      constructor(private readonly accounts: AccountsService) {}
      async onModuleInit() {
        seen.push((await this.accounts.create(person)).status);
      }
      async onModuleDestroy() {
        await sleep(5);
        await this.accounts.purgeIdle('1ms');
        seen.push(await this.accounts.findByLogin(person.email));
        await this.accounts.register(someone());
      }
    }
    const mailer = { send: ({ kind }) => sleep(100).then(() => seen.push(kind)) };
    const accounts = AccountsModule.forRoot({ ...local, mailer });
    const imports = [FirstModule, accounts, SessionModule.forRoot(), TypeOrmModule.forRoot(database.options)];
    const app = await NestFactory.createApplicationContext(moduleOf({ imports }), {
      logger: false,
      abortOnError: false,
    });
    await app.close();
    expect(seen).toEqual(['active', undefined, 'verify']);
  });
});

describe('mail at the end', () => {
  /** Its mail takes a while, and is lost once `hook` has run. */
  const closingMailer = (hook, sent) => ({
    open: true,
    [hook]() {
      this.open = false;
    },
    async send({ kind }) {
      await sleep(100);
      if (this.open) sent.push(kind);
    },
  });

  // Nest 11 tells no library of a shutdown before the app's own onModuleDestroy hooks.
  const hooks = [...(process.env.TEST_NEST === '11' ? [] : ['onModuleDestroy']), 'onApplicationShutdown'];

  test.each(hooks)('a sign-up in flight is mailed before the mailer closes in %s', async (hook) => {
    const [sent, gate] = [[], barrier()];
    const site = await startSite({
      database,
      accounts: { mailer: 'MAILER', password: { ...CHEAP, isBreached: () => gate.wait() } },
      providers: [{ provide: 'MAILER', useValue: closingMailer(hook, sent) }],
    });
    const answer = site
      .client()
      .post('/account/register', someone())
      .catch(() => undefined);
    await gate.reached;
    const closed = site.close();
    await sleep(20);
    gate.open();
    await Promise.all([closed, answer]);
    expect(sent).toEqual(['verify']);
  });

  test('a step that begins while the server closes is mailed over SMTP', async () => {
    const [person, gate] = [someone(), barrier()];
    const accounts = { password: { ...CHEAP, isBreached: () => gate.wait().then(() => sleep(50, false)) } };
    const site = await startSite({
      database,
      smtp: true,
      accounts,
      setup(app) {
        const adapter = app.getHttpAdapter();
        const close = adapter.close.bind(adapter);
        adapter.close = async () => {
          site
            .client()
            .post('/account/register', person)
            .catch(() => undefined);
          await gate.reached;
          gate.open();
          return close();
        };
      },
    });
    await site.close();
    expect(await site.mailsTo(person.email)).toHaveLength(1);
  });

  test('with waitForMail, the mail is out before the answer', async () => {
    const [sent, person] = [[], someone()];
    const accounts = { waitForMail: true, mailer: closingMailer('close', sent) };
    const site = closedLater(await startSite({ database, accounts }));
    await site.client().post('/account/register', person);
    expect(sent).toEqual(['verify']);
    const pending = await site.account({ status: 'pending' });
    await site.service.approve(pending.id);
    await site.client().post('/account/forgot', { email: pending.email });
    expect(sent).toEqual(['verify', 'approved', 'reset']);
  });
});
