import { Controller, Get, Post, Req, UseGuards } from '@nestjs/common';
import { AuthGuard, PassportModule } from '@nestjs/passport';
import flash from 'connect-flash';
import { MemoryStore, SessionEvents, SessionRegistry, SessionService } from 'nest-latchkey';
import passport from 'passport';
import { breakable } from '../compat/breakable-store.js';
import { adapterName, startApp } from '../support/apps.js';
import { barrier, route, run, scriptedController } from '../support/scripted.js';
import {
  call,
  credentials,
  forgetSerializers,
  LocalStrategy,
  resetUsers,
  Serializer,
  UserController,
  users,
} from './fixtures.js';

@Controller()
class MoreController {
  @UseGuards(AuthGuard('local'), { canActivate: () => false }) @Post('login-refused') refused() {}
  @UseGuards(AuthGuard('local')) @Post('login-twice') async twice(@Req() req) {
    await call(req, 'logIn', req.user);
  }
  @Get('user') user(@Req() req) {
    return { user: req.user };
  }
}

let app, client, logins, store;
const userId = (it = client) => run(it, (session) => session.userId);
const nameOf = async (it = client) => (await it.get('/me')).body.name;

function useApp({ session, providers = [Serializer], ...rest }) {
  beforeAll(async () => {
    forgetSerializers();
    store = breakable(new MemoryStore());
    app = await startApp({
      session: { store, ...session },
      imports: [PassportModule],
      controllers: [UserController, MoreController, scriptedController()],
      providers: [LocalStrategy, ...providers],
      ...rest,
    });
    app.app.get(SessionEvents).on('login', (event) => logins.push(event.userId));
  });
  afterAll(() => app.close());
  beforeEach(async () => {
    resetUsers();
    [client, logins, store.broken] = [app.client(), [], []];
    await app.app.get(SessionRegistry).revokeAll();
  });
}

const mount = (it) => it.use(it.get(SessionService).middleware()).use(passport.initialize()).use(passport.session());

describe.each([
  ['passport: true and a plain AuthGuard', '/login', { session: { passport: true } }],
  ['passport: true and a hand-written guard', '/login-by-hand', { session: { passport: true } }],
  ['passport: true and passport.session() left in main.ts', '/login', { session: { passport: true }, setup: mount }],
  ['passport.session() in main.ts', '/login-by-hand', { session: {}, setup: mount }],
  [
    'passport.session() as middleware of a module',
    '/login-by-hand',
    { session: {}, configure: (it) => it.apply(passport.session()).forRoutes('*path') },
  ],
])('%s', (_, path, options) => {
  useApp(options);
  const logIn = (name, it = client) => it.post(path, credentials(name));

  test('a login lasts, under a new id, and happens once', async () => {
    await run(client, (session) => session.set('a', 1));
    const before = client.copy();
    expect((await logIn('admin')).status).toBe(201);
    expect((await client.get('/me')).body).toEqual({ name: 'admin', authenticated: true });
    expect((await before.get('/me')).body).toEqual({ authenticated: false });
    expect([await userId(), logins]).toEqual(['1', ['1']]);
    expect(await run(client, (_, req) => req.session.passport)).toEqual({ user: 'admin' });
  });

  test('a wrong password starts nothing', async () => {
    const { status, setCookies } = await client.post(path, { username: 'admin', password: 'wrong' });
    expect([status, setCookies]).toEqual([401, []]);
  });

  test('@Roles() goes by the deserialized user', async () => {
    expect((await client.get('/orders')).status).toBe(401);
    await logIn('reader');
    expect((await client.get('/orders')).status).toBe(403);
    users.get('reader').roles = ['admin'];
    expect((await client.get('/orders')).body).toEqual(users.get('reader'));
  });

  test('the registry lists and revokes the login', async () => {
    const registry = app.app.get(SessionRegistry);
    await logIn('admin');
    expect(await registry.listForUser(1)).toHaveLength(1);
    expect(await registry.revokeAllForUser(1)).toBe(1);
    expect((await client.get('/orders')).status).toBe(401);
  });

  test("another user's login drops the data, and the first user's session", async () => {
    await logIn('admin');
    await run(client, (session) => session.set('secret', 1));
    await logIn('reader');
    expect([await nameOf(), await userId()]).toEqual(['reader', '2']);
    expect(await run(client, (session) => session.has('secret'))).toBe(false);
    expect(await app.app.get(SessionRegistry).listForUser(1)).toEqual([]);
  });

  test('req.logout() ends the session, and a write in flight does not bring it back', async () => {
    await logIn('admin');
    const [old, meeting] = [client.copy(), barrier()];
    const slow = old.post(route((_, req) => meeting.wait().then(() => (req.session.late = 1))));
    await meeting.reached;
    expect((await client.post('/logout')).body).toEqual({ authenticated: false });
    meeting.open();
    expect((await slow).status).toBe(409);
    expect([client.cookies.size, await nameOf(old)]).toEqual([0, undefined]);
    expect(await app.app.get(SessionRegistry).listForUser(1)).toEqual([]);
  });

  test('keepSessionInfo carries the data through login and logout', async () => {
    await run(client, (session) => session.set('theme', 'dark'));
    await run(client, (_, req) => call(req, 'logIn', users.get('admin'), { keepSessionInfo: true }));
    expect(await run(client, (session) => [session.userId, session.get('theme')])).toEqual(['1', 'dark']);
    const after = await run(client, (session, req) =>
      call(req, 'logOut', { keepSessionInfo: true }).then(() => session.user()),
    );
    expect([after, await userId(), await nameOf()]).toEqual([undefined, undefined, undefined]);
    expect(await run(client, (session) => session.get('theme'))).toBe('dark');
  });

  test('session.logout() signs passport out, and flush() does not', async () => {
    await logIn('admin');
    await run(client, (session) => session.flush());
    expect(await nameOf()).toBe('admin');
    await run(client, (session) => session.logout());
    expect(await nameOf()).toBeUndefined();
  });

  test('a user whose row is deleted is signed out', async () => {
    await logIn('admin');
    users.set('admin', null);
    expect((await client.get('/me')).body).toEqual({ authenticated: false });
    expect(await app.app.get(SessionRegistry).listForUser(1)).toEqual([]);
  });

  test('a login that cannot be saved is a 503, and signs nobody in', async () => {
    await run(client, (session) => session.set('a', 1));
    store.broken = ['create'];
    expect((await logIn('admin')).status).toBe(503);
    store.broken = [];
    expect([await nameOf(), await userId()]).toEqual([undefined, undefined]);
  });

  test('a forged post cannot use req.user', async () => {
    await logIn('admin');
    expect((await client.post('/comment')).body).toEqual({ by: 'admin' });
    expect((await client.post('/comment', undefined, { 'sec-fetch-site': 'same-site' })).body.code).toBe('CSRF_ORIGIN');
  });
});

describe('passport: true', () => {
  useApp({ session: { passport: true } });
  const logIn = (name) => client.post('/login', credentials(name));

  test("a login keeps a guest's data", async () => {
    await run(client, (session) => session.push('cart', 'tea'));
    await logIn('reader');
    expect(await run(client, (session) => session.get('cart'))).toEqual(['tea']);
  });

  test('there is no login when a later guard refuses, or from another origin', async () => {
    expect((await client.post('/login-refused', credentials('admin'))).status).toBe(403);
    expect((await client.post('/login', credentials('admin'), { 'sec-fetch-site': 'cross-site' })).status).toBe(403);
    expect([client.cookies.size, logins]).toEqual([0, []]);
  });

  test("a handler's own req.logIn() after the guard's is not a second login", async () => {
    await client.post('/login-twice', credentials('admin'));
    expect([await nameOf(), logins]).toEqual(['admin', ['1']]);
  });

  test('{ session: false } signs in for the one request', async () => {
    const seen = await run(client, (session, req) =>
      call(req, 'logIn', users.get('admin'), { session: false }).then(() => session.user()),
    );
    expect([seen.username, client.cookies.size]).toEqual(['admin', 0]);
  });

  test('the response waits for a login or logout that the handler does not wait for', async () => {
    await run(client, (_, req) => req.logIn(users.get('admin'), () => {}));
    expect(await nameOf()).toBe('admin');
    await run(client, (_, req) => req.logOut(() => {}));
    expect(client.cookies.size).toBe(0);
  });

  test('req.logOut() without a callback is an error, as in passport', async () => {
    expect((await client.post(route((_, req) => req.logOut()))).body.message).toContain('needs a callback');
  });

  test('req.user follows session.logout() within the request', async () => {
    await logIn('admin');
    const seen = await run(client, async (session, req) => [
      req.user.id,
      await session.logout(),
      req.isUnauthenticated(),
    ]);
    expect(seen).toEqual([1, null, true]);
  });

  test('the user is deserialized once a request', async () => {
    await logIn('admin');
    Serializer.lookups = 0;
    await client.get('/orders');
    expect(Serializer.lookups).toBe(1);
  });

  test('a lookup that gives undefined signs out', async () => {
    await logIn('admin');
    users.delete('admin');
    expect((await client.get('/orders')).status).toBe(401);
  });

  test('a lookup that fails is an error only where the user is read, and logs nobody out', async () => {
    await logIn('admin');
    users.set('admin', new Error('down'));
    const statuses = await Promise.all(
      ['/me', '/orders', '/open'].map(async (path) => (await client.get(path)).status),
    );
    expect(statuses).toEqual([500, 500, 200]);
    expect(await userId()).toBe('1');
    expect((await client.post('/logout')).status).toBe(201);
  });

  test('in an outage req.user is a 503, never a guest, and other routes go on', async () => {
    await logIn('admin');
    store.broken = ['load'];
    expect([(await client.get('/me')).status, (await client.get('/open')).status]).toEqual([503, 200]);
  });

  test("passport's entry alone signs nobody in", async () => {
    await run(client, (session) => session.set('passport', { user: 'admin' }));
    expect((await client.get('/orders')).status).toBe(401);
  });
});

// Fastify parses the body after middleware, and gives it no res.redirect().
(adapterName === 'express' ? describe : describe.skip).each([true, false])(
  'passport.authenticate() as middleware, with passport: %s',
  (on) => {
    const authenticate = passport.authenticate('local', {
      successRedirect: '/me',
      failureRedirect: '/form',
      failureFlash: 'No',
    });
    useApp({
      session: { passport: on },
      setup: on ? undefined : mount,
      configure: (it) => it.apply(flash()).forRoutes('*path').apply(authenticate).forRoutes('form'),
    });

    test('flashes a failure, and redirects after a login', async () => {
      expect((await client.postForm('/form', credentials('nobody'))).headers.location).toBe('/form');
      expect(await run(client, (_, req) => req.flash('error'))).toEqual(['No']);
      expect((await client.postForm('/form', credentials('admin'))).headers.location).toBe('/me');
      expect([await nameOf(), await userId(), logins]).toEqual(['admin', '1', ['1']]);
    });
  },
);

describe('passport: true with no serializer', () => {
  useApp({ session: { passport: true }, providers: [] });

  test('the session keeps the id and the roles', async () => {
    await client.post('/login', credentials('admin'));
    expect((await client.get('/user')).body.user).toEqual({ id: '1', roles: ['admin'] });
    expect((await client.get('/orders')).status).toBe(200);
  });

  test('new roles from session.login() hold at once', async () => {
    await client.post('/login', credentials('admin'));
    const user = await run(client, (session) => session.login(1, { roles: [] }).then(() => session.user()));
    expect(user).toEqual({ id: '1', roles: [] });
  });

  test('a user with no id is an error that says so', async () => {
    const { body } = await client.post(route((_, req) => call(req, 'logIn', { name: 'reader' })));
    expect(body).toMatchObject({ code: 'INVALID_ARGUMENT', message: expect.stringContaining('"id"') });
  });
});

describe('passport: true with loadUser and autoStart: false', () => {
  const loadUser = (id) => [...users.values()].find((user) => String(user.id) === id);
  useApp({ session: { passport: true, loadUser, autoStart: false }, providers: [] });

  test('logins and logouts load the session, and loadUser gives the user', async () => {
    await client.post('/login', credentials('admin'));
    expect((await client.get('/orders')).body).toEqual(users.get('admin'));
    expect(await run(client, (_, req) => req.user.username)).toBe('admin');
    const old = client.copy();
    await client.post('/logout');
    expect((await old.get('/orders')).status).toBe(401);
  });
});

describe('passport: { logInWith: [] }', () => {
  useApp({ session: { passport: { logInWith: [] } } });

  test('AuthGuard only checks the password, and the app decides', async () => {
    expect((await client.post('/login', credentials('admin'))).body.user.id).toBe(1);
    expect(client.cookies.size).toBe(0);
    await client.post('/login-twice', credentials('admin'));
    expect(await nameOf()).toBe('admin');
  });
});

test.each([
  ['yes', '"passport"'],
  [{ logInWith: 'local' }, '"passport.logInWith"'],
])('passport: %j stops the boot', async (passport, name) => {
  await expect(startApp({ session: { passport } })).rejects.toThrow(name);
});
