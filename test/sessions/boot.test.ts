import { inspect } from 'node:util';
import { Controller, Get, Injectable, Module, Session as NestSession } from '@nestjs/common';
import { HttpSession, MemoryStore, SessionModule, SessionService } from 'nest-latchkey';
import { startApp } from '../support/apps.js';
import { run, scriptedController } from '../support/scripted.js';

describe('a bad option stops the boot with its name', () => {
  test.each([
    [{ idleTimout: '5m' }, /"idleTimout" is unknown.*idleTimeout/],
    [{ secret: 'keyboard cat' }, /"secret" is unknown.*needs none/],
    [{ cookie: { maxAge: 1000 } }, /"cookie.maxAge" is unknown.*lifetime/],
    [{ idleTimeout: 1440 }, /"idleTimeout" must be a duration with a unit.*1440/],
    [{ idleTimeout: '1440' }, /"idleTimeout" must be a duration with a unit/],
    [{ idleTimeout: 0 }, /"idleTimeout" must be longer than 0/],
    [{ absoluteTimeout: '-1h' }, /"absoluteTimeout"/],
    [{ idleTimeout: '1m', touchInterval: '2m' }, /"touchInterval" must be shorter than "idleTimeout"/],
    [{ sweepInterval: '30d' }, /"sweepInterval" must be at most/],
    [{ name: 'my sid' }, /"name" must be a cookie name/],
    [{ name: '__Host-x', cookie: { path: '/shop' } }, /"cookie.path" does not go with the name __Host-x/],
    [{ cookie: { sameSite: 'none', secure: false } }, /"cookie.secure" cannot be false with sameSite 'none'/],
    [{ cookie: { domain: 'example.com; Secure' } }, /"cookie.domain"/],
    [{ tablePrefix: 'x; DROP TABLE users' }, /"tablePrefix"/],
    [{ schema: 'sync' }, /"schema" must be one of "migrate", "check"/],
    [{ store: {} }, /"store" must be an object with the methods/],
    [{ dataSource: 'reports' }, /"dataSource" names "reports"/],
    [{ idLength: 16 }, /"idLength" must be a whole number from 32 to 128/],
    [{ loadUser: 'users' }, /"loadUser" must be a function/],
    [{ roleHierarchy: { admin: 'editor' } }, /"roleHierarchy.admin" must be an array/],
    [{ requireLogin: 'yes' }, /"requireLogin"/],
    [{ loginUrl: 'login' }, /"loginUrl"/],
    [{ rewriteUrls: true }, /"rewriteUrls" needs 'query'/],
    [{ csrf: { trustedOrigins: ['*'] } }, /"csrf.trustedOrigins\[0\]"/],
  ])('%j', async (session, message) => {
    await expect(startApp({ session })).rejects.toThrow(message);
  });
});

test.each([
  [{ store: 'redis://:hunter2@localhost' }, 'store'],
  [{ dataSource: 'postgres://app:hunter2@localhost/shop' }, 'dataSource'],
  [{ dataSource: 'host=localhost password=hunter2' }, 'dataSource'],
  [{ encryption: 'hunter2' }, 'encryption'],
  [{ encryption: { keys: 'hunter2' } }, 'encryption.keys'],
  [{ csrf: 'hunter2' }, 'csrf'],
  [{ csrf: { trustedOrigins: ['https://app:hunter2@localhost'] } }, 'csrf.trustedOrigins[0]'],
])('the error for %j names the option and not the secret', async (session, name) => {
  const error = await startApp({ session }).catch((it) => it);
  expect(error.message).toContain(`"${name}"`);
  expect(inspect(error)).not.toContain('hunter2');
});

describe('with no database', () => {
  test('sessions are kept in memory, with a warning', async () => {
    const app = await startApp({ controllers: [scriptedController()] });
    const client = app.client();
    await run(client, (session) => session.set('a', 1));
    expect(await run(client, (session) => session.get('a'))).toBe(1);
    expect(app.logs).toEqual([expect.stringMatching(/^warn: Sessions are kept in memory/)]);
    await app.close();
  });

  test('production refuses to boot, unless memory was asked for', async () => {
    const before = process.env.NODE_ENV;
    process.env.NODE_ENV = 'production';
    try {
      await expect(startApp()).rejects.toThrow(/"store" is needed in production/);
      await (await startApp({ session: { store: new MemoryStore() } })).close();
    } finally {
      process.env.NODE_ENV = before;
    }
  });
});

test('forRootAsync takes its options from a provider', async () => {
  @Module({ providers: [{ provide: 'NAME', useValue: 'shop' }], exports: ['NAME'] })
  class SettingsModule {}
  const useFactory = async (name) => ({ name, store: new MemoryStore() });
  const imports = [SessionModule.forRootAsync({ imports: [SettingsModule], inject: ['NAME'], useFactory })];
  const app = await startApp({ session: false, imports, controllers: [scriptedController()] });
  const client = app.client();
  await run(client, (session) => session.set('a', 1));
  expect([...client.cookies.keys()]).toEqual(['shop']);
  await app.close();
});

test("Nest's own @Session() on an HttpSession names the right import", async () => {
  @Controller()
  class WrongImport {
    @Get() show(@NestSession() session: HttpSession) {
      return session.all();
    }
  }
  await expect(startApp({ controllers: [WrongImport] })).rejects.toThrow(/WrongImport.*nest-latchkey/s);
});

test('SessionService acts on the request that calls it, and throws outside one', async () => {
  @Injectable()
  class Visits {
    constructor(readonly session: SessionService) {}
    async count() {
      await new Promise((resolve) => setImmediate(resolve));
      return this.session.increment('visits');
    }
  }
  const app = await startApp({ controllers: [scriptedController()], providers: [Visits] });
  const count = () => app.app.get(Visits).count();
  const visit = async (client, times) => {
    for (let done = 1; done < times; done++) await run(client, count);
    return run(client, count);
  };
  expect(await Promise.all([1, 2, 3, 4, 5].map((times) => visit(app.client(), times)))).toEqual([1, 2, 3, 4, 5]);
  await expect(count()).rejects.toMatchObject({ code: 'NO_REQUEST' });
  await app.close();
});
