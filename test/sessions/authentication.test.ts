import { Controller, Get, Header, UseGuards } from '@nestjs/common';
import { MemoryStore, SessionService } from 'nest-latchkey';
import { ApiKeysService } from 'nest-latchkey/accounts';
import { advanceClock } from 'nest-latchkey/testing';
import { startFullSite } from '../accounts/access/app.js';
import { credentials } from '../accounts/access/credentials.js';
import { states } from '../accounts/access/states.js';
import { MINUTE, NEW_PASSWORD, PASSWORD } from '../accounts/site.js';
import { addApp, enrolled, finish, nextCode, nowAt, pending } from '../accounts/two-factor/support.js';
import { startApp } from '../support/apps.js';
import { run, scriptedController } from '../support/scripted.js';

/** What a handler reads, with its `Date`s and `undefined`s, which JSON would lose. */
async function seenBy(client, read) {
  let seen;
  await run(client, (session) => void (seen = read(session)));
  return seen;
}
const authenticationOf = (client) => seenBy(client, (session) => session.authentication);
const peekOf = (client) => seenBy(client, (session) => session.peek());

const aDate = expect.any(Date);
const NOBODY = { userId: undefined, actorId: undefined, organizationId: undefined };

function expectBetween(date, from, to) {
  expect(date.getTime()).toBeGreaterThanOrEqual(Math.floor(from));
  expect(date.getTime()).toBeLessThanOrEqual(Math.ceil(to));
}

afterEach(() => jest.restoreAllMocks());

describe('without accounts', () => {
  const tokenGuard = {
    canActivate(execution) {
      execution.switchToHttp().getRequest().user = { id: 'by-token' };
      return true;
    },
  };

  @Controller()
  class PagesController {
    constructor(private readonly session: SessionService) {}

    @Header('Cache-Control', 'public, max-age=60') @Get('plain') plain() {
      return {};
    }
    @Header('Cache-Control', 'public, max-age=60') @Get('peek') peek() {
      return this.session.peek();
    }
    @UseGuards(tokenGuard) @Get('by-token') byToken() {
      return this.session.peek();
    }
    @Get('via') via() {
      return { via: this.session.authentication?.via };
    }
  }

  let app, store;
  afterEach(() => app?.close());

  /** Gives a client that is signed in. */
  async function start(session = {}) {
    store = new MemoryStore();
    app = await startApp({ session: { store, ...session }, controllers: [PagesController, scriptedController()] });
    const client = app.client();
    await run(client, (it) => it.login(7));
    return client;
  }

  test('authentication describes session.login(), until the logout', async () => {
    const from = Date.now();
    const client = await start();
    const authentication = await authenticationOf(client);
    expect(authentication).toMatchObject({ via: 'session', method: 'app', at: aDate });
    expect([authentication.provider, authentication.secondFactor]).toEqual([undefined, undefined]);
    expectBetween(authentication.at, from - 1000, Date.now() + 1000);
    expect((await client.get('/via')).body).toEqual({ via: 'session' });
    await run(client, (session) => session.logout());
    expect(await authenticationOf(client)).toBeUndefined();
  });

  test('peek() names the user of a loaded session, and nobody for a guest', async () => {
    const client = await start();
    expect(await peekOf(client)).toEqual({ ...NOBODY, userId: '7' });
    expect((await client.get('/peek')).body).toEqual({ userId: '7' });
    expect(await peekOf(app.client())).toEqual(NOBODY);
  });

  test("peek() names a guard's req.user before the session's user", async () => {
    const client = await start();
    for (const it of [client, app.client()]) expect((await it.get('/by-token')).body).toEqual({ userId: 'by-token' });
  });

  test('peek() loads neither the session nor the user', async () => {
    const loadUser = jest.fn((id) => ({ id }));
    const client = await start({ autoStart: false, loadUser });
    const load = jest.spyOn(store, 'load');
    loadUser.mockClear();
    expect(await client.get('/peek')).toMatchObject({ status: 200, text: '{}' });
    expect(load).not.toHaveBeenCalled();
    expect((await peekOf(client)).userId).toBe('7');
    expect(loadUser).not.toHaveBeenCalled();
  });

  test.each([{}, { passport: true }])('peek() changes no header of a public page, with %j', async (options) => {
    const client = await start({ cookie: { lifetime: '1d' }, ...options });
    // A use of the session would now renew the cookie.
    advanceClock(app.app, '10m');
    const headersOf = async (visitor, path) => {
      const { status, headers } = await visitor.get(path);
      return [status, headers['cache-control'], headers.vary, headers['set-cookie']];
    };
    for (const visitor of [client, app.client()]) {
      const without = await headersOf(visitor, '/plain');
      expect(without.slice(0, 2)).toEqual([200, 'public, max-age=60']);
      expect(await headersOf(visitor, '/peek')).toEqual(without);
    }
  });

  test('peek() names nobody outside a request, and while the store is down', async () => {
    const client = await start();
    expect(app.app.get(SessionService).peek()).toEqual(NOBODY);
    jest.spyOn(store, 'load').mockRejectedValue(new Error('The store is down.'));
    expect(await client.get('/peek')).toMatchObject({ status: 200, text: '{}' });
    expect((await client.get('/via')).status).toBe(503);
  });
});

// The other ways to log in are in accounts/core/login-hooks.test.ts.
describe('with accounts', () => {
  let site, member, admin;

  beforeAll(async () => {
    site = await startFullSite();
    admin = await site.account({ roles: ['admin'] });
  });
  beforeEach(async () => void (member = await site.account({ roles: ['editor'] })));
  afterAll(() => site?.close());

  const issue = (name) => credentials[name].issue(site, member, admin);

  test.each([
    ['a password session', { via: 'session', method: 'password', at: aDate, confirmedAt: aDate }],
    ['loginAs()', { via: 'session', method: 'app', at: aDate, confirmedAt: aDate }],
    ['session.login()', { via: 'session', method: 'app', at: aDate, confirmedAt: aDate }],
    ['passport', { via: 'session', method: 'passport', at: aDate, confirmedAt: aDate }],
    ['a remember-me cookie', { via: 'session', method: 'remember', at: aDate }],
    ['impersonation (member)', { via: 'session', method: 'impersonation', at: aDate }],
    ['an adopted session', { via: 'session', at: aDate }],
    ['an API key', { via: 'apiKey', at: aDate }],
  ])('authentication and peek() describe %s', async (name, expected) => {
    const client = await issue(name);
    expect(await authenticationOf(client)).toEqual(expected);
    const actorId = expected.method === 'impersonation' ? admin.id : undefined;
    expect(await peekOf(client)).toEqual({ ...NOBODY, userId: member.id, actorId });
  });

  test("a guard's req.user wins over the session, and takes nothing from its proof", async () => {
    const client = await issue("the app's req.user");
    for (const isSignedIn of [false, true]) {
      if (isSignedIn) await site.login(admin, {}, client);
      const { via, method, secondFactor, confirmedAt } = await authenticationOf(client);
      expect({ via, method, secondFactor, confirmedAt }).toEqual({ via: 'app' });
      expect((await peekOf(client)).userId).toBe(member.id);
    }
  });

  test('a guest and a dead key have none', async () => {
    const withKey = await issue('an API key');
    await site.service.suspend(member.id);
    for (const client of [site.client(), withKey]) {
      expect([await authenticationOf(client), await peekOf(client)]).toEqual([undefined, NOBODY]);
    }
  });

  test('a pending login has none, and its first factor is named after the second', async () => {
    const person = await enrolled(site);
    const client = await pending(site, person);
    expect([await authenticationOf(client), await peekOf(client)]).toEqual([undefined, NOBODY]);
    await finish(client, nextCode(site, person));
    const expected = { via: 'session', method: 'password', secondFactor: 'totp', at: aDate, confirmedAt: aDate };
    expect(await authenticationOf(client)).toEqual(expected);
  });

  test.each([
    ['a password session', 'password'],
    ['passport', 'passport'],
    ['loginAs()', 'app'],
    ['a remember-me cookie', 'remember'],
    ['an adopted session', undefined],
  ])('%s keeps the method %s when it has to set a factor up', async (name, method) => {
    const client = await issue(name);
    await states.needsFactor(site, member);
    expect(await authenticationOf(client)).toBeUndefined();
    await client.post('/account/confirm', { currentPassword: PASSWORD });
    await addApp(site, client);
    const expected = { via: 'session', method, secondFactor: 'totp', at: aDate, confirmedAt: aDate };
    expect(await authenticationOf(client)).toEqual(expected);
  });

  test.each([
    ['a password session', 'password'],
    ['an adopted session', undefined],
  ])('%s keeps the method %s through a change of password', async (name, method) => {
    const client = await issue(name);
    const changed = await client.post('/account/password', { currentPassword: PASSWORD, newPassword: NEW_PASSWORD });
    const authentication = await authenticationOf(client);
    expect([changed.status, authentication.via, authentication.method]).toEqual([200, 'session', method]);
  });

  test('at is the time of the login, and a confirmation moves only confirmedAt', async () => {
    const client = site.client();
    await run(client, (session) => session.set('cart', ['tea']));
    site.pass(5 * MINUTE);
    const loginBegan = nowAt(site);
    await site.login(member, {}, client);
    const first = await authenticationOf(client);
    for (const date of [first.at, first.confirmedAt]) expectBetween(date, loginBegan, nowAt(site));

    site.pass(5 * MINUTE);
    await run(client, (session) => session.regenerate());
    expect(await authenticationOf(client)).toEqual(first);
    const confirmationBegan = nowAt(site);
    await client.post('/account/confirm', { currentPassword: PASSWORD });
    const { at, confirmedAt } = await authenticationOf(client);
    expect(at).toEqual(first.at);
    expectBetween(confirmedAt, confirmationBegan, nowAt(site));
  });

  test("a key's at is when it was made", async () => {
    const client = await issue('an API key');
    site.pass(5 * MINUTE);
    const [{ createdAt }] = await site.app.get(ApiKeysService).list(member.id);
    expect((await authenticationOf(client)).at).toEqual(createdAt);
  });
});
