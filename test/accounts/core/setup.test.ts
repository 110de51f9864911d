import { CacheInterceptor, CacheModule } from '@nestjs/cache-manager';
import { Catch, Global, Injectable, Module, ValidationPipe, VersioningType } from '@nestjs/common';
import { APP_INTERCEPTOR } from '@nestjs/core';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { Test } from '@nestjs/testing';
import { TypeOrmModule } from '@nestjs/typeorm';
import { MemoryStore, SessionModule } from 'nest-latchkey';
import { AccountMailer, AccountsModule, AccountsService } from 'nest-latchkey/accounts';
import { map } from 'rxjs';
import { toAccountSettings } from '../../../src/accounts/accounts.settings.js';
import { startApp } from '../../support/apps.js';
import { createDatabase, databaseKinds, mainKind } from '../../support/databases.js';
import { startRelay } from '../../support/relay.js';
import { run } from '../../support/scripted.js';
import { CHEAP, DAY, NEW_PASSWORD, PASSWORD, refusal, restarted, someone, startSite } from '../site.js';

let database;
const closing = [];

beforeAll(async () => void (database = await createDatabase('sqlite')));
afterEach(async () => {
  while (closing.length > 0) await closing.pop()();
});
afterAll(() => database.drop());

async function closedLater(starting) {
  const started = await starting;
  closing.push(() => started.close());
  return started;
}
const siteWith = (options) => closedLater(startSite({ database, ...options }));
const local = { baseUrl: 'http://localhost:3000', password: CHEAP };

describe('options', () => {
  test.each([
    [{ baseUrl: undefined }, /"baseUrl" must be the app's URL/],
    [{ baseUrl: 'shop.example' }, /"baseUrl"/],
    [{ baseURL: 'x' }, /"baseURL" is unknown/],
    [{ path: '/a/:b' }, /"path" must be a path/],
    [{ registration: 'invite' }, /"registration" must be one of/],
    [{ rememberFor: 3600 }, /"rememberFor" must be a duration with a unit/],
    [{ keep: 'cart' }, /"keep" must be an array/],
    [{ keep: ['passport'] }, /"keep" cannot hold "passport"/],
    [{ mergeGuestData() {} }, /"mergeGuestData" needs "keep"/],
    [{ password: { minLength: 6 } }, /"password.minLength" must be a whole number from 8/],
    [{ throttle: { perAddress: { limit: 0 } } }, /"throttle.perAddress.limit"/],
    [{ mailer: { smtp: 'smtp://mail.example' } }, /"mailer.from"/],
    [{ mailer: { smtp: 'user:secret@host', from: 'a@example.com' } }, /^(?!.*secret).*"mailer.smtp"/],
    [{ providers: { google: 'hunter2' } }, /^(?!.*hunter2).*"providers.google" must be an object/],
    [{ providers: { google: { clientId: 'a', clientSecret: 1234 } } }, /clientSecret" .* but is a number/],
    [{ mailer: async () => {} }, /"mailer" must be/],
    [{ pages: { texts: { title: 'x' } } }, /"pages.texts.title" is unknown/],
    [{ pages: { texts: { language: 'not a tag' } } }, /"pages.texts.language"/],
    [{ pages: { views: { home: () => '' } } }, /"pages.views.home" is unknown/],
  ])('%j is refused', (options, message) => {
    expect(() => toAccountSettings({ ...local, ...options })).toThrow(message);
  });

  test('what is missing around the module stops the boot, with the fix', async () => {
    const boot = (app, options?) =>
      startApp({ database, imports: [AccountsModule.forRoot({ ...local, ...options })], ...app });
    const unlisting = Object.assign(new MemoryStore(), { list: undefined });
    await expect(boot({ session: false, database: undefined })).rejects.toThrow('Import SessionModule.forRoot()');
    await expect(boot({ database: undefined })).rejects.toThrow('Import TypeOrmModule.forRoot()');
    await expect(boot({ session: { store: unlisting } })).rejects.toThrow("cannot list a user's sessions");
    await expect(boot({}, { baseUrl: 'https://localhost.example' })).rejects.toThrow('"mailer" is needed');
    await expect(boot({}, { mailer: 'NO_SUCH_MAILER' })).rejects.toThrow('"mailer" names no provider');
    const checking = { store: new MemoryStore(), schema: 'check', tablePrefix: 'none_' };
    await expect(boot({ session: checking })).rejects.toThrow(/accounts-1.*latchkey migrate/);
  });

  test("on an empty database, schema: 'check' names the migrations of sessions and accounts at once", async () => {
    const session = { schema: 'check', tablePrefix: 'none_' };
    const booting = startApp({ database, session, imports: [AccountsModule.forRoot({ ...local, apiKeys: true })] });
    await expect(booting).rejects.toThrow(/sessions-1, accounts-1.*api-keys-2.*--config/);
  });

  test('without verifyEmail an account is active at once, and a taken address gets the same answer', async () => {
    const site = await siteWith({ accounts: { verifyEmail: false, rememberFor: 0, throttle: false } });
    const [person, second] = [someone(), someone()];
    const answer = await site.client().post('/account/register', person);
    expect((await site.client().post('/account/register', { ...second, email: person.email })).body).toEqual(
      answer.body,
    );
    expect(await site.mailsTo(person.email)).toMatchObject([{ kind: 'exists' }]);
    expect(await site.service.findByLogin(second.username)).toBeUndefined();
    expect([...(await site.login(person, { remember: true })).cookies.keys()]).toEqual(['sid']);
  });

  test("closed registration takes no application, and the app's own loadUser and loginUrl stand", async () => {
    const session = { loadUser: (id) => ({ username: `own ${id}` }), loginUrl: '/enter' };
    const site = await siteWith({ session, accounts: { registration: 'closed' } });
    expect(refusal(await site.client().post('/account/register', someone()))).toEqual([403, 'REGISTRATION_CLOSED']);
    expect((await site.browser().get('/account/register')).status).toBe(403);
    expect((await site.browser().get('/account/login')).text).not.toContain('/register');
    expect((await site.browser().get('/account')).headers.location).toBe('/enter?returnTo=%2Faccount');
    const [person, outsider] = [await site.account(), site.client()];
    await run(outsider, (it) => it.login('no account'));
    expect([await site.whoIs(await site.login(person)), await site.whoIs(outsider)]).toEqual([
      `own ${person.id}`,
      'own no account',
    ]);
  });

  test('the sweep runs by itself, and applies purgeIdleAfter', async () => {
    const site = await siteWith({
      session: { sweepInterval: '20ms', tablePrefix: 'swept_' },
      accounts: { purgeIdleAfter: '30d' },
    });
    const [{ id }, purged] = [await site.account(), site.record('purged')];
    site.pass(31 * DAY);
    while (purged.length === 0) await new Promise((resolve) => setTimeout(resolve, 20));
    expect([purged[0].account.id, await site.service.findById(id)]).toEqual([id, undefined]);
  });
});

describe('the mailer', () => {
  @Injectable()
  class Queue {
    mails = [];
  }
  @Global()
  @Module({ providers: [Queue], exports: [Queue] })
  class QueueModule {}
  @Injectable()
  class QueuedMailer {
    constructor(private readonly queue: Queue) {}
    send(mail) {
      this.queue.mails.push(mail);
    }
  }

  test.each([
    ['a class', QueuedMailer, []],
    ['a token', 'MAILER', [{ provide: 'MAILER', useClass: QueuedMailer }]],
    ["the app's own AccountMailer", AccountMailer, [{ provide: AccountMailer, useClass: QueuedMailer }]],
  ])('can be %s', async (_, mailer, providers) => {
    const site = await siteWith({ accounts: { mailer }, imports: [QueueModule], providers });
    await site.service.register(someone());
    await site.settle();
    expect(site.apps[0].app.get(Queue).mails.map(Object.keys)).toEqual([
      ['kind', 'to', 'subject', 'text', 'html', 'link', 'language', 'account'],
    ]);
  });

  test('can be overridden in a test, and a shutdown waits for it', async () => {
    const sent = [];
    const send = ({ kind }) => new Promise((resolve) => setTimeout(() => resolve(sent.push(kind)), 150));
    const imports = [TypeOrmModule.forRoot(database.options), SessionModule.forRoot(), AccountsModule.forRoot(local)];
    const module = await Test.createTestingModule({ imports })
      .overrideProvider(AccountMailer)
      .useValue({ send })
      .compile();
    await module.get(AccountsService).register(someone());
    await module.close();
    expect(sent).toEqual(['verify']);
  });

  test('on loopback it defaults to the log, and routes: false leaves only the service', async () => {
    const imports = [AccountsModule.forRootAsync({ useFactory: async () => ({ ...local, routes: false }) })];
    const { app, logs, client } = await closedLater(startApp({ database, imports }));
    const [accounts, person] = [app.get(AccountsService), someone()];
    await accounts.register(person);
    while (logs.length === 0) await new Promise((resolve) => setTimeout(resolve, 20));
    const [, token] = /http:\/\/localhost:3000\/account\/verify\?token=(\S+)/.exec(logs[0]);
    expect(await accounts.verify({ token, password: PASSWORD })).toMatchObject({ status: 'active' });
    expect((await accounts.authenticate({ login: person.email, password: PASSWORD })).username).toBe(person.username);
    expect((await client().get('/account/login')).status).toBe(404);
  });
});

describe('in an app with a prefix, versions, strict pipes, interceptors, a cache and a filter', () => {
  @Catch()
  class Reshaping {
    catch(_error, host) {
      host.switchToHttp().getResponse().status(418).send('reshaped');
    }
  }

  test('the routes work unchanged, links have the prefix, and swagger describes them', async () => {
    const site = await siteWith({
      accounts: { baseUrl: 'https://shop.example/api/', path: 'members/' },
      session: { requireLogin: true, autoStart: false, name: 'shop' },
      imports: [CacheModule.register()],
      providers: [{ provide: APP_INTERCEPTOR, useClass: CacheInterceptor }],
      setup(app) {
        app.setGlobalPrefix('api').enableVersioning({ type: VersioningType.URI, defaultVersion: '1' });
        const strict = { whitelist: true, forbidNonWhitelisted: true, transform: true, validateCustomDecorators: true };
        app.useGlobalPipes(new ValidationPipe(strict), { transform: () => 'mangled' });
        app.useGlobalInterceptors({ intercept: (_, next) => next.handle().pipe(map((data) => ({ data }))) });
        app.useGlobalFilters(new Reshaping());
      },
    });
    const [person, client] = [someone(), site.client()];
    expect(refusal(await client.post('/api/members/login', { login: {} }))).toEqual([
      400,
      'INVALID_INPUT',
      'login',
      'password',
    ]);
    await client.postForm('/api/members/register', person);
    const link = new URL((await site.mailsTo(person.email))[0].link);
    expect(link.origin + link.pathname).toBe('https://shop.example/api/members/verify');
    await client.post(link.pathname, { token: link.searchParams.get('token') });
    await client.post('/api/members/login', { login: person.email, password: PASSWORD, remember: true });
    expect([...client.cookies.keys()]).toEqual(['shop', 'shop_remember']);
    expect((await client.get('/api/members')).body.username).toBe(person.username);
    const other = await site.account();
    const anything = site.client({ accept: '*/*' });
    expect((await anything.postForm('/api/members/login', { login: other.email, password: PASSWORD })).status).toBe(
      303,
    );
    expect((await anything.get('/api/members')).body.username).toBe(other.username);
    expect((await site.browser().get('/api/members')).headers.location).toBe(
      '/api/members/login?returnTo=%2Fapi%2Fmembers',
    );
    expect((await site.browser().get('/api/members/login')).text).toContain('action="/api/members/login"');

    const { paths } = SwaggerModule.createDocument(site.apps[0].app, new DocumentBuilder().build());
    const described = Object.entries(paths).filter(([path]) => path.startsWith('/api/members'));
    const operations = described.flatMap(([, methods]) => Object.values(methods));
    expect([described.length, new Set(operations.map(({ operationId }) => operationId)).size]).toEqual([36, 50]);
    for (const { summary, responses } of operations)
      expect([typeof summary, Object.keys(responses).at(-1)]).toEqual(['string', '4XX']);
    const accessOf = ({ tags, security }) => [tags, security];
    expect(operations.filter(({ tags }) => tags.length !== 1)).toEqual([]);
    expect(accessOf(paths['/api/members/login'].post)).toEqual([['Account'], []]);
    expect(accessOf(paths['/api/members/password'].post)).toEqual([['Account'], [{ session: [] }]]);
    expect(accessOf(paths['/api/members/admin'].get)).toEqual([['Account administration'], [{ session: [] }]]);
    const { requestBody, responses } = paths['/api/members/login'].post;
    expect(requestBody.content['application/x-www-form-urlencoded'].schema).toMatchObject({
      required: ['login', 'password'],
      properties: { remember: { type: 'boolean' } },
    });
    expect(responses[200].content['application/json'].schema.properties).toHaveProperty('roles');
    expect(paths['/api/members/admin/{id}/roles'].post.parameters).toMatchObject([{ name: 'id', in: 'path' }]);
    expect(JSON.stringify(paths)).not.toContain('"required":[]');
    // A generated client would take no real value for an object that says nothing of its properties.
    expect(JSON.stringify(paths)).not.toContain('{"type":"object"}');
    const { credential } = paths['/api/members/confirm'].post.requestBody.content['application/json'].schema.properties;
    expect(credential).toEqual({ type: 'object', additionalProperties: true });
    expect(paths['/api/members/reset'].get.parameters).toMatchObject([{ name: 'token', in: 'query', required: true }]);
  });

  test('routes that are excluded from the prefix are linked without it', async () => {
    const site = await siteWith({
      setup: (app) => app.setGlobalPrefix('api', { exclude: ['account', 'account/*rest'] }),
    });
    const person = await site.account();
    expect((await site.tryLogin(person, {}, site.browser())).headers.location).toBe('/account');
    expect((await site.browser().get('/api/me')).headers.location).toBe('/account/login?returnTo=%2Fapi%2Fme');
  });
});

describe('outages', () => {
  test('a new password or a suspension holds even if the sessions could not be revoked', async () => {
    const store = new MemoryStore();
    const site = await siteWith({ session: { store } });
    const [reset, suspended] = [await site.account(), await site.account()];
    const clients = [await site.login(reset, { remember: true }), await site.login(suspended, { remember: true })];
    await site.service.requestPasswordReset(reset);
    const token = await site.tokenFor(reset.email);
    store.list = () => Promise.reject(new Error('Down'));
    await expect(site.service.resetPassword({ token, password: NEW_PASSWORD })).rejects.toMatchObject({ status: 503 });
    await expect(site.service.suspend(suspended.id)).rejects.toMatchObject({ status: 503 });
    delete store.list;
    for (const client of clients) expect(await site.whoIs(client)).toBeUndefined();
  });
});

(mainKind === 'sqlite' ? describe.skip : describe)("when the accounts' database fails", () => {
  let remote, relay, site;

  beforeAll(async () => {
    remote = await createDatabase();
    relay = await startRelay(remote.options.url);
    site = await startSite({
      database: { ...remote, options: { ...remote.options, url: relay.url } },
      session: { store: new MemoryStore(), storeTimeout: '3s' },
      accounts: { keep: ['visits'] },
    });
  });
  afterAll(async () => {
    await site?.close();
    await relay.close();
    await remote.drop();
  });

  test('a write to kept data whose answer is lost applies once', async () => {
    const client = await site.login(await site.account());
    const dropped = relay.trap(/SET kept_version/, 'after').then((link) => link.drop());
    await run(client, (session) => session.increment('visits'));
    await dropped;
    expect(await run(client, (session) => session.get('visits'))).toBe(1);
  });

  test('nobody is let in or signed out, other routes go on, and service returns', async () => {
    const person = await site.account();
    const member = await site.login(person, { remember: true });
    const asleep = restarted(await site.login(person, { remember: true }));

    for (const fail of [relay.refuse, relay.silence]) {
      fail();
      const [pong, ...answers] = await Promise.all([
        member.get('/ping'),
        member.get('/me'),
        asleep.get('/me'),
        site.tryLogin(person),
        member.get('/account', { accept: 'text/html' }),
      ]);
      expect([pong.status, ...answers.map(({ status }) => status)]).toEqual([200, 503, 503, 503, 503]);
      expect(answers.flatMap(({ setCookies }) => setCookies)).toEqual([]);
      expect(answers[3].text).toContain('The site is not answering');
      relay.restore();
    }
    while ((await member.get('/me')).status === 503);
    expect([await site.whoIs(member), await site.whoIs(asleep)]).toEqual([person.username, person.username]);
  });
});

test('a kept key that has a default starts from it, and an untouched default yields to a guest', async () => {
  const site = await siteWith({
    session: { defaults: { credits: 10, tags: ['new'], theme: 'light' } },
    accounts: { keep: ['credits', 'tags', 'theme'] },
  });
  const [person, guest] = [await site.account(), site.client()];
  await run(await site.login(person), (session) => (session.decrement('credits'), session.push('tags', 'tea')));
  await run(guest, (session) => session.set('theme', 'dark'));
  const data = await run(await site.login(person, {}, guest), (session) => session.all());
  expect(data).toEqual({ credits: 9, tags: ['new', 'tea'], theme: 'dark' });
});

const everyColumnAsText = {
  mysql: { typeCast: (field) => field.string() },
  postgres: { types: { getTypeParser: () => (text) => text } },
};

for (const kind of databaseKinds.filter((it) => it in everyColumnAsText)) {
  test(`with a ${kind} driver that gives every column as text, an address is verified only by its link`, async () => {
    const own = await createDatabase(kind);
    closing.push(() => own.drop());
    const site = await siteWith({
      driver: 'typeorm',
      database: { ...own, options: { ...own.options, extra: everyColumnAsText[kind] } },
    });
    const [person, client] = [someone(), site.client()];
    await client.post('/account/register', person);
    expect((await site.service.findByLogin(person.username)).emailVerified).toBe(false);
    await client.post('/account/verify', { token: await site.tokenFor(person.email) });
    await site.login(person, {}, client);
    expect((await client.get('/me')).body).toMatchObject({ username: person.username, emailVerified: true });
  });
}
