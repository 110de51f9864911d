import { setTimeout as sleep } from 'node:timers/promises';
import { Inject, Injectable, Module } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import * as nestPassport from '@nestjs/passport';
import { TypeOrmModule } from '@nestjs/typeorm';
import jwt from 'jsonwebtoken';
import { SessionModule, SessionRegistry, SessionService } from 'nest-latchkey';
import * as accountsEntry from 'nest-latchkey/accounts';
import { ExtractJwt, Strategy } from 'passport-jwt';
import { DataSource } from 'typeorm';
import { runGuide } from '../../client/guides.js';
import { startApp } from '../../support/apps.js';
import { createDatabase } from '../../support/databases.js';
import { CHEAP, PASSWORD, someone, startSite } from '../site.js';

const { AccountsModule, AccountsService } = accountsEntry;
const local = { baseUrl: 'http://localhost:3000', password: CHEAP };

let database;
const closing = [];

beforeAll(async () => void (database = await createDatabase()));
afterEach(async () => {
  while (closing.length > 0) await closing.pop()();
});
afterAll(() => database.drop());

async function boot(imports, providers = [], more = {}) {
  const started = await startApp({ imports, providers, ...more });
  closing.push(started.close);
  return started;
}

const logIn = async ({ client }, { email }) =>
  (await client().post('/account/login', { login: email, password: PASSWORD })).status;

/** A data source under a token of the app's own. */
function provided(provide) {
  const source = new DataSource(database.options);
  closing.push(() => source.isInitialized && source.destroy());
  return { provide, useFactory: () => source.initialize() };
}

describe('a factory of the app', () => {
  const seeding = (person, ...inject) => ({
    provide: 'SEED',
    inject: [AccountsService, ...inject],
    useFactory: (accounts) => accounts.create({ ...person, roles: ['admin'] }),
  });

  test.each([
    ['TypeOrmModule', () => [[TypeOrmModule.forRoot(database.options)], []]],
    ['a named TypeOrmModule', () => [[TypeOrmModule.forRoot({ ...database.options, name: 'shop' })], []]],
    ['a provider of its own', () => [[], [provided('DATA_SOURCE')]]],
  ])('can seed an admin, with the data source of %s', async (_, make) => {
    const [[imports, providers], person] = [make(), someone()];
    const app = await boot([...imports, AccountsModule.forRoot(local)], [...providers, seeding(person)]);
    expect([await logIn(app, person), app.logs]).toEqual([200, []]);
  });

  test('can seed while another data source waits for it', async () => {
    const [person, later] = [someone(), { provide: 'REPORTS_DATA_SOURCE', inject: ['SEED'], useFactory: () => ({}) }];
    const app = await boot([AccountsModule.forRoot(local)], [provided('DB'), seeding(person, 'DB'), later]);
    expect(await logIn(app, person)).toBe(200);
  });

  test('is told to inject a data source that cannot be known by its token', async () => {
    const person = someone();
    const never = { provide: 'DB', useFactory: () => new Promise(() => undefined) };
    await expect(boot([AccountsModule.forRoot(local)], [never, seeding(person)])).rejects.toThrow(
      'Add your data source to the "inject"',
    );
    expect(
      await logIn(await boot([AccountsModule.forRoot(local)], [provided('DB'), seeding(person, 'DB')]), person),
    ).toBe(200);
  });

  test('can use SessionRegistry, which does not fall back to memory', async () => {
    const counting = { provide: 'COUNT', inject: [SessionRegistry], useFactory: (it) => it.count() };
    const { app, logs } = await boot([], [counting], { database, session: { namespace: 'early' } });
    expect([app.get('COUNT'), logs]).toEqual([0, []]);
  });

  test('that revokes sessions ends remembered logins too, though accounts are made later', async () => {
    const site = await startSite({ database });
    closing.push(site.close);
    const person = await site.account();
    const member = await site.login(person, { remember: true });
    const revoking = {
      provide: 'REVOKED',
      inject: [SessionRegistry],
      useFactory: (it) => it.revokeAllForUser(person.id),
    };
    await boot([AccountsModule.forRootAsync({ useFactory: () => sleep(200, local) })], [revoking], { database });
    expect(await site.whoIs(member)).toBeUndefined();
  });

  test('can cause a mail before Nest has made the mailer', async () => {
    let send;
    const sending = new Promise((resolve) => (send = resolve));
    const mailer = { provide: 'MAILER', inject: ['INVITED'], useFactory: () => sleep(20, { send }) };
    const inviting = {
      provide: 'INVITED',
      inject: [accountsEntry.InvitationsService],
      useFactory: (it) => it.invite({ email: 'first@example.com' }),
    };
    await boot([AccountsModule.forRoot({ ...local, mailer: 'MAILER' })], [mailer, inviting], { database });
    expect(await sending).toMatchObject({ to: 'first@example.com' });
  });
});

describe('with manualInitialization', () => {
  const imports = () => [
    TypeOrmModule.forRoot({ ...database.options, manualInitialization: true }),
    AccountsModule.forRoot(local),
  ];

  test.each([true, false])('the app can connect in onModuleInit (and seed there: %s)', async (seeds) => {
    const person = someone();
    @Injectable()
    class Connecting {
      constructor(
        private readonly source: DataSource,
        @Inject(AccountsService) private readonly accounts,
      ) {}
      async onModuleInit() {
        await this.source.initialize();
        if (seeds) await this.accounts.create(person);
      }
    }
    const started = await boot(imports(), [Connecting]);
    if (!seeds) await started.app.get(AccountsService).create(person);
    expect([await logIn(started, person), started.logs]).toEqual([200, []]);
  });

  test('an app that never connects is told so', async () => {
    await expect(boot(imports())).rejects.toThrow('Await dataSource.initialize()');
  });
});

describe('forRootAsync() with a service that needs Latchkey', () => {
  function usersModule(needed) {
    @Injectable()
    class UsersService {
      constructor(@Inject(needed) readonly latchkey) {}
    }
    @Module({ providers: [UsersService], exports: [UsersService] })
    class UsersModule {}
    return { UsersService, UsersModule };
  }

  describe.each([
    ['AccountsModule', 'AccountsService'],
    ['SessionModule', 'SessionService'],
    ['SessionModule', 'AccountsService'],
  ])('%s and %s', (module, service) => {
    test.each(['first', 'last'])("stops and names the circle, with the app's module %s", async (place) => {
      const { UsersService, UsersModule } = usersModule({ AccountsService, SessionService }[service]);
      const circle = { imports: [UsersModule], inject: [UsersService] };
      const ours = [
        SessionModule.forRootAsync({ ...(module === 'SessionModule' && circle), useFactory: () => ({ name: 'shop' }) }),
        AccountsModule.forRootAsync({ ...(module === 'AccountsModule' && circle), useFactory: () => local }),
      ];
      const imports = place === 'first' ? [UsersModule, ...ours] : [...ours, UsersModule];
      await expect(boot(imports, [], { session: false })).rejects.toThrow(
        `${module}.forRootAsync() injects UsersService, which needs ${service}, which needs the options`,
      );
    });
  });

  test('works through ModuleRef, as the message says', async () => {
    const { UsersService, UsersModule } = usersModule(AccountsService);
    const seen = [];
    const useFactory = (moduleRef) => ({
      ...local,
      hooks: { onCreate: () => void seen.push(moduleRef.get(UsersService, { strict: false })) },
    });
    const { app } = await boot([UsersModule, AccountsModule.forRootAsync({ inject: [ModuleRef], useFactory })], [], {
      database,
    });
    await app.get(AccountsService).create(someone());
    expect(seen).toEqual([expect.any(UsersService)]);
  });
});

test("the manual's global JWT guard lets the account routes through, and they still check who calls them", async () => {
  const secretOrKey = 'a secret for this test alone';
  @Injectable()
  class JwtStrategy extends nestPassport.PassportStrategy(Strategy) {
    constructor() {
      super({ jwtFromRequest: ExtractJwt.fromAuthHeaderAsBearerToken(), secretOrKey });
    }
    validate(claims) {
      return claims;
    }
  }
  const packages = { '@nestjs/passport': nestPassport, 'nest-latchkey/accounts': accountsEntry };
  const { JwtGuard } = runGuide('src/jwt.guard.ts', {}, {}, packages);
  const site = await startSite({
    database,
    providers: [JwtStrategy],
    setup: (app) => app.useGlobalGuards(new JwtGuard()),
  });
  closing.push(site.close);
  const member = await site.login(await site.account());
  const bearer = site.client({ authorization: `Bearer ${jwt.sign({ id: '1', roles: ['admin'] }, secretOrKey)}` });
  const statuses = (client) =>
    Promise.all(
      ['/account/style.css', '/account', '/account/admin', '/ping'].map(
        async (path) => (await client.get(path)).status,
      ),
    );
  expect((await site.browser().get('/account/login')).status).toBe(200);
  expect(await statuses(site.client())).toEqual([200, 401, 401, 401]);
  expect(await statuses(member)).toEqual([200, 200, 403, 401]);
  expect(await statuses(bearer)).toEqual([200, 401, 401, 200]);
});
