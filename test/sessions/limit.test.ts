import { Controller, Get } from '@nestjs/common';
import {
  Authenticated,
  CurrentUser,
  fromExpressSession,
  MemoryStore,
  SessionEvents,
  SessionRegistry,
} from 'nest-latchkey';
import { advanceClock } from 'nest-latchkey/testing';
import { createHmac } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import passport from 'passport';
import { startApp } from '../support/apps.js';
import { route, run, scriptedController } from '../support/scripted.js';
import { createStorage, storeKinds } from '../support/stores.js';
import { inFlight } from './site.js';

@Controller()
class ClosedController {
  @Authenticated() @Get('me') me(@CurrentUser() user) {
    return user;
  }
}

const PLAIN = { statusCode: 401, code: 'LOGIN_REQUIRED', message: 'Log in first.' };
const TOLD = { ...PLAIN, message: expect.stringContaining('too many devices'), reason: 'limit' };
const apps = [];

async function start(session) {
  const controllers = [scriptedController(), ClosedController];
  const app = await startApp({ session: { store: new MemoryStore(), ...session }, controllers });
  apps.push(app);
  return app;
}
const closeApps = () => Promise.all(apps.splice(0).map((app) => app.close()));
afterEach(closeApps);

async function signedIn(app, userId = 'ada', options = undefined) {
  // Of two logins in one millisecond, either may count as the later.
  await sleep(2);
  const client = app.client();
  await run(client, (session) => session.login(userId, options));
  return client;
}
const me = async (client) => (await client.get('/me')).body;
const sessionsOf = async ({ app }, userId = 'ada') => (await app.get(SessionRegistry).listForUser(userId)).length;

describe('a function as the limit', () => {
  test.each([
    [1, 1],
    [2, 2],
    [undefined, 3],
    [Infinity, 3],
  ])('that gives %s leaves %i of 3 sessions', async (limit, left) => {
    const app = await start({ maxSessionsPerUser: async () => limit });
    for (let device = 0; device < 3; device++) await signedIn(app);
    expect(await sessionsOf(app)).toBe(left);
  });

  test('gets the user who logs in, not the one before or req.user, and is not asked for a guest', async () => {
    const seen = [];
    const app = await start({ maxSessionsPerUser: (user) => void seen.push(user) });
    const client = app.client();
    await run(client, (session) => session.set('cart', 1));
    await run(client, (session) => session.login('ada', { roles: ['pro'] }));
    await run(client, (session, req) => ((req.user = { id: 'other' }), session.login(7)));
    expect(seen).toEqual([
      { id: 'ada', roles: ['pro'] },
      { id: '7', roles: [] },
    ]);
  });

  test('gets what loadUser finds, and a user whom it does not find has one session', async () => {
    const loadUser = async (id) => (id === 'ada' ? { seats: 2 } : null);
    const app = await start({ loadUser, maxSessionsPerUser: (user) => user.seats });
    for (let device = 0; device < 3; device++) for (const id of ['ada', 'gone']) await signedIn(app, id);
    expect([await sessionsOf(app), await sessionsOf(app, 'gone')]).toEqual([2, 1]);
  });

  const throwing = () => Promise.reject(new Error('billing.internal is down'));
  test.each([0, -1, 1.5, NaN, null, '2', false, {}, throwing])(
    '%p fails the login and changes nothing',
    async (bad) => {
      let limit = 1;
      const app = await start({ maxSessionsPerUser: () => (limit === throwing ? throwing() : limit) });
      const [first, second] = [await signedIn(app), app.client()];
      await run(second, (session) => session.set('cart', 1));
      limit = bad;
      const { status, body, text } = await second.post(route((session) => session.login('ada')));
      expect([status, body.code]).toEqual([500, 'INVALID_OPTION']);
      expect(body.message).toContain('maxSessionsPerUser');
      expect(text).not.toContain('billing');
      expect(app.logs.join()).toContain(bad === throwing ? 'billing.internal' : 'maxSessionsPerUser');
      expect([(await me(first)).id, await me(second), await sessionsOf(app)]).toEqual(['ada', PLAIN, 1]);
      expect(await run(second, (session) => session.all())).toEqual({ cart: 1 });
    },
  );

  test.each([1, 2])('that gives %i holds for a repeated login, which keeps the data', async (limit) => {
    const app = await start({ maxSessionsPerUser: () => limit });
    const guest = app.client();
    await run(guest, (session) => session.set('cart', 1));
    const clicks = [guest.copy(), guest.copy(), guest.copy()];
    for (const click of clicks) await run(click, (session) => session.login('ada'));
    expect([await sessionsOf(app), await run(clicks[2], (session) => session.all())]).toEqual([limit, { cart: 1 }]);
  });

  test.each([0, 1.5, '2'])('%p in its place stops the app at boot', async (maxSessionsPerUser) => {
    await expect(start({ maxSessionsPerUser })).rejects.toThrow(/"maxSessionsPerUser" must be .* or a function/);
  });

  describe('with passport', () => {
    beforeAll(() => {
      passport.serializeUser((user, done) => done(null, `name:${user.id}`));
      passport.deserializeUser((name, done) => done(null, { id: name.slice(5), seats: 2 }));
    });

    test("gets the deserializer's user", async () => {
      const app = await start({ passport: true, maxSessionsPerUser: (user) => user.seats });
      const logIn = (_, req) => new Promise((resolve) => req.logIn({ id: 'ada' }, resolve));
      for (let device = 0; device < 3; device++) await run(app.client(), logIn);
      expect(await sessionsOf(app)).toBe(2);
    });

    test('holds for adopted sessions, and one that it failed for is adopted later', async () => {
      const store = { get: (_, done) => done(null, { cookie: {}, passport: { user: 'name:ada' } }), destroy() {} };
      let isDown = true;
      const app = await start({
        passport: true,
        legacy: [fromExpressSession({ store, secret: 'old' })],
        maxSessionsPerUser: (user) => (isDown ? throwing() : user.seats),
      });
      const devices = ['one', 'two', 'three'].map((id) => {
        const client = app.client();
        const signature = createHmac('sha256', 'old').update(id).digest('base64').replace(/=+$/, '');
        client.cookies.set('connect.sid', encodeURIComponent(`s:${id}.${signature}`));
        return client;
      });
      expect([(await me(devices[0])).code, await sessionsOf(app)]).toEqual(['INVALID_OPTION', 0]);
      isDown = false;
      for (const device of devices) {
        expect((await me(device)).id).toBe('ada');
        advanceClock(app.app, '1s');
      }
      expect([await sessionsOf(app), await me(devices[0])]).toEqual([2, TOLD]);
    });
  });
});

describe.each(storeKinds.filter((kind) => kind !== 'memcached'))('a pushed-out device, on %s', (kind) => {
  let storage, here, there, store;

  beforeEach(async () => {
    storage = await createStorage(kind);
    store = await storage.open();
    here = await start({ store: await storage.open(), maxSessionsPerUser: 1 });
    there = await start({ store, maxSessionsPerUser: 1 });
  });
  afterEach(async () => {
    await closeApps();
    await storage.drop();
  });

  test('is told why for a day, is no session, and stays ended under a write in flight', async () => {
    const old = await signedIn(here);
    const finishWrite = await inFlight(old, { after: (session) => session.set('late', true) });
    const finishLogout = await inFlight(old, { after: (session) => session.logout() });
    await signedIn(there);
    expect([(await finishWrite()).status, (await finishLogout()).status]).toEqual([409, 200]);
    const registry = here.app.get(SessionRegistry);
    expect([await me(old), await sessionsOf(here), await registry.count()]).toEqual([TOLD, 1, 1]);
    expect(await registry.revokeAll()).toBe(1);
    advanceClock(here.app, '23h');
    expect(await me(old)).toEqual(TOLD);
    advanceClock(here.app, '2h');
    expect(await me(old)).toEqual(PLAIN);
  });

  test('cannot hold its end off by writing', async () => {
    const old = await signedIn(here);
    const remove = store.delete.bind(store);
    store.delete = async (...given) => {
      await run(old, (session) => session.increment('writes'));
      return remove(...given);
    };
    await signedIn(there);
    expect(await me(old)).toEqual(TOLD);
  });
});

describe('a pushed-out device', () => {
  async function pushedOut(options = {}) {
    const store = new MemoryStore();
    const app = await start({ store, maxSessionsPerUser: 1, ...options });
    const old = await signedIn(app);
    advanceClock(app.app, '1s');
    return { store, app, old, newer: await signedIn(app) };
  }

  test("is sent to the app's login page with the reason", async () => {
    const { old } = await pushedOut({ loginUrl: '/login?lang=en#form' });
    const { status, headers } = await old.get('/me', { accept: 'text/html' });
    expect([status, headers.location]).toEqual([302, '/login?lang=en&returnTo=%2Fme&reason=limit#form']);
  });

  test('can be a guest at once, and is told until it logs in', async () => {
    const { app, old, newer } = await pushedOut();
    await run(old, (session) => session.set('cart', 1));
    expect([await run(old, (session) => session.all()), await me(old)]).toEqual([{ cart: 1 }, TOLD]);
    await run(old, (session) => session.login('ada'));
    expect([(await me(old)).id, await me(newer)]).toEqual(['ada', TOLD]);
    await run(newer, (session) => session.login('ada'));
    await app.app.get(SessionRegistry).revokeAllForUser('ada');
    expect(await me(newer)).toEqual(PLAIN);
  });

  test('is told no more after a logout', async () => {
    const { old } = await pushedOut();
    await run(old, (session) => session.logout());
    expect(await me(old)).toEqual(PLAIN);
  });

  test('is told also if it has a second, dead cookie', async () => {
    const { app, old } = await pushedOut();
    const cookie = `sid=${'x'.repeat(43)}; sid=${old.cookies.get('sid')}`;
    expect(await me(app.client({ cookie }))).toEqual(TOLD);
  });

  test('costs one read, as a member does', async () => {
    const { store, app, old, newer } = await pushedOut();
    const load = jest.spyOn(store, 'load');
    for (const client of [old, newer, app.client()]) await me(client);
    expect(load).toHaveBeenCalledTimes(2);
  });

  test('leaves a marker for at most 30 days, which the sweep removes', async () => {
    const { app, old } = await pushedOut({ idleTimeout: '365d', absoluteTimeout: '365d' });
    advanceClock(app.app, '29d');
    expect(await me(old)).toEqual(TOLD);
    advanceClock(app.app, '2d');
    expect([await me(old), await app.app.get(SessionRegistry).sweep()]).toEqual([PLAIN, 1]);
  });

  test('is not locked out when the encryption key is retired', async () => {
    const { store, old } = await pushedOut({ encryption: { keys: ['a'.repeat(32)] } });
    const later = await start({ store, encryption: { keys: ['b'.repeat(32)] } });
    expect(await me(old.at(later.url))).toEqual(TOLD);
  });

  test('ends, and the login stands, if the marker cannot be stored', async () => {
    const { store, app, newer } = await pushedOut();
    const create = store.create.bind(store);
    store.create = (namespace, record) =>
      record.marker ? Promise.reject(new Error('full')) : create(namespace, record);
    expect([(await me(await signedIn(app))).id, await me(newer)]).toEqual(['ada', PLAIN]);
  });

  test('is reported once and still told when two logins push it out', async () => {
    const { store, app, newer } = await pushedOut();
    const ended = [];
    app.app.get(SessionEvents).on('destroyed', ({ handle }) => ended.push(handle));
    const handle = await run(newer, (session) => session.handle);
    jest.spyOn(store, 'delete').mockImplementationOnce(async (...given) => {
      await signedIn(app);
      return MemoryStore.prototype.delete.apply(store, given);
    });
    await signedIn(app);
    expect([ended.filter((it) => it === handle).length, await me(newer)]).toEqual([1, TOLD]);
  });
});
