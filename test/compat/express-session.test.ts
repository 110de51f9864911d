import { once } from 'node:events';
import { promisify } from 'node:util';
import express from 'express';
import expressSession from 'express-session';
import { fromExpressSession, MemoryStore, SessionEvents, SessionRegistry } from 'nest-latchkey';
import passport from 'passport';
import { Clock } from '../../src/session/clock.js';
import {
  forgetSerializers,
  LocalStrategy,
  resetUsers,
  Serializer,
  UserController,
  users,
} from '../passport/fixtures.js';
import { startApp } from '../support/apps.js';
import { Client } from '../support/client.js';
import { createDatabase } from '../support/databases.js';
import { barrier, route, run, scriptedController } from '../support/scripted.js';

const HOUR = 3_600_000;
const oldStore = new expressSession.MemoryStore();
const servers = [];

/** The app as it was: express-session and passport. */
async function startOldApp(options) {
  const old = new passport.Passport();
  old.serializeUser((user, done) => done(null, user.username));
  const app = express()
    .use(expressSession({ store: oldStore, resave: false, saveUninitialized: true, ...options }))
    .use(express.json(), old.initialize())
    .post('/', async (req, res) => {
      const { login, maxAge, data } = req.body;
      if (login) await promisify(req.logIn).call(req, users.get(login));
      if (maxAge) req.session.cookie.maxAge = maxAge;
      res.json(Object.assign(req.session, data));
    });
  const server = app.listen(0, '127.0.0.1');
  servers.push(server);
  await once(server, 'listening');
  return `http://127.0.0.1:${server.address().port}`;
}

const seen = (client) => run(client, (session) => ({ userId: session.userId, data: session.all() }));
const guest = { data: {} };
let oldUrl;

/** A browser that has been to the old app, and now comes to `app`. */
async function visitor(app, body, url = oldUrl) {
  const client = new Client(url);
  await client.post('/', body);
  return client.at(app.url);
}

beforeAll(async () => (oldUrl = await startOldApp({ secret: 'first' })));
beforeEach(resetUsers);
afterAll(() => Promise.all(servers.map((server) => (server.closeAllConnections(), once(server.close(), 'close')))));

describe('fromExpressSession, on two instances', () => {
  let database, apps, app, registry;
  let serial = 0;
  const passTime = (offset) => apps.forEach((it) => (it.app.get(Clock).offset = offset));

  beforeAll(async () => {
    forgetSerializers();
    database = await createDatabase();
    const legacy = [
      fromExpressSession({ secret: ['second', Buffer.from('first')], store: oldStore, userId: (data) => data.uid }),
      fromExpressSession({ secret: 'first', store: oldStore, name: 'other.sid', userId: (data) => data.uid }),
    ];
    const controllers = [UserController, scriptedController()];
    const start = () =>
      startApp({ database, session: { legacy, passport: true }, controllers, providers: [LocalStrategy, Serializer] });
    [app] = apps = [await start(), await start()];
    registry = app.app.get(SessionRegistry);
  });
  afterAll(async () => {
    await Promise.all(apps.map((it) => it.close()));
    await database.drop();
  });
  afterEach(() => passTime(0));
  const newUser = () => `user${++serial}`;

  test('the data and the login move to a session with a cookie of its own', async () => {
    const data = { uid: newUser(), cart: { tea: 2 } };
    const client = await visitor(app, { data });
    expect(await seen(client)).toEqual({ userId: data.uid, data });
    client.cookies.delete('connect.sid');
    expect(await seen(client.at(apps[1].url))).toEqual({ userId: data.uid, data });
    expect(await registry.listForUser(data.uid)).toHaveLength(1);
  });

  test("passport's login is kept, under the user's id", async () => {
    const client = await visitor(app, { login: 'admin' });
    expect((await client.get('/orders')).body).toEqual(users.get('admin'));
    expect((await seen(client)).userId).toBe('1');
  });

  test('a passport user who is gone comes as a guest', async () => {
    const client = await visitor(app, { login: 'reader', data: { a: 1 } });
    users.delete('reader');
    expect(await seen(client)).toEqual({ data: { a: 1 } });
  });

  test('of two old cookies the live one is adopted, and neither if both are live', async () => {
    const [empty, ann, bob] = await Promise.all([{}, { a: 1 }, { b: 2 }].map((data) => visitor(app, { data })));
    const together = (...all) => seen(app.client({ cookie: all.map((it) => it.cookieHeader).join('; ') }));
    expect(await together(ann, bob)).toEqual(guest);
    expect(await together(empty, ann)).toEqual({ data: { a: 1 } });
  });

  test('each secret opens, and no other', async () => {
    const signedWith = async (secret) => seen(await visitor(app, { data: { a: 1 } }, await startOldApp({ secret })));
    expect([await signedWith('second'), await signedWith('third')]).toEqual([{ data: { a: 1 } }, guest]);
  });

  test.each([
    ['no signature', (cookie) => cookie.split('.')[0]],
    ['the bare id', (cookie) => cookie.slice(4).split('.')[0]],
    ['a changed id', (cookie) => cookie.replace('s%3A', 's%3Ax')],
    ['a short signature', (cookie) => cookie.slice(0, -3)],
    ['broken escapes', (cookie) => `${cookie}%E0%A4%A`],
  ])('a cookie with %s opens nothing', async (_, spoil) => {
    const client = await visitor(app, { data: { a: 1 } });
    client.cookies.set('connect.sid', spoil(client.cookies.get('connect.sid')));
    expect([await seen(client), client.cookies.has('sid')]).toEqual([guest, false]);
  });

  test('an expired session is not adopted, even if the old store still gives it', async () => {
    const client = await visitor(app, { maxAge: HOUR, data: { a: 1 } });
    passTime(HOUR + 1000);
    expect(await seen(client)).toEqual(guest);
    passTime(HOUR / 2);
    expect(await seen(client)).toEqual({ data: { a: 1 } });
  });

  test('an empty session makes no row', async () => {
    const client = await visitor(app, {});
    expect([await seen(client), client.cookies.has('sid')]).toEqual([guest, false]);
  });

  test('parallel first requests end in one session, with every write', async () => {
    const uid = newUser();
    const client = await visitor(app, { data: { uid } });
    const created = [];
    const stops = apps.map((it) => it.app.get(SessionEvents).on('created', (event) => created.push(event.userId)));
    const tabs = Array.from({ length: 12 }, (_, at) => client.copy(apps[at % 2].url));
    await Promise.all(tabs.map((tab) => run(tab, (session) => session.increment('tabs'))));
    stops.forEach((stop) => stop());
    expect(new Set(tabs.map((tab) => tab.cookies.get('sid'))).size).toBe(1);
    expect((await seen(tabs[0])).data.tabs).toBe(12);
    expect([created, (await registry.listForUser(uid)).length]).toEqual([[uid], 1]);
  });

  test('the old cookie opens nothing here after 30 seconds, and still works in the old app', async () => {
    const client = await visitor(app, { data: { a: 1 } });
    const old = client.copy();
    await seen(client);
    passTime(31_000);
    await registry.sweep();
    expect([await seen(old), await seen(client)]).toEqual([guest, { data: { a: 1 } }]);
    expect((await old.at(oldUrl).post('/', {})).body.a).toBe(1);
  });

  test('after a logout the old cookie is dead, in both apps', async () => {
    const client = await visitor(app, { login: 'admin' });
    const old = client.copy();
    await client.post('/logout');
    expect([await seen(old), client.cookies.size]).toEqual([guest, 0]);
    expect((await old.at(oldUrl).post('/', {})).body.passport).toBeUndefined();
  });

  test('also if the logout came without it, or after a timeout', async () => {
    for (const end of [(client) => client.post('/logout'), () => passTime(HOUR)]) {
      const client = await visitor(app, { login: 'admin' });
      const old = client.copy();
      await seen(client);
      client.cookies.delete('connect.sid');
      await end(client);
      expect(await seen(old)).toEqual(guest);
    }
  });

  test('a logout also ends an old session that was waiting its turn', async () => {
    const client = await visitor(app, { data: { uid: newUser() } });
    await client.at(await startOldApp({ secret: 'first', name: 'other.sid' })).post('/', { data: { uid: newUser() } });
    const old = client.copy();
    await run(client, (session) => session.logout());
    passTime(31_000);
    expect(await seen(old)).toEqual(guest);
  });

  test("revoking a user's sessions bars those that are not adopted yet, and nobody else's", async () => {
    const [uid, other] = [newUser(), newUser()];
    const clients = [await visitor(apps[1], { data: { uid } }), await visitor(apps[1], { data: { uid: other } })];
    await registry.revokeAllForUser(uid);
    expect([await seen(clients[0]), (await seen(clients[1])).userId]).toEqual([guest, other]);
    expect(await registry.listForUser(uid)).toEqual([]);
  });

  test('a revocation that races with the adoption wins', async () => {
    for (let round = 0; round < 8; round++) {
      const uid = newUser();
      const client = await visitor(apps[1], { data: { uid } });
      const revoke = async () => {
        for (let wait = 0; wait < round; wait++) await registry.count();
        await registry.revokeAllForUser(uid);
      };
      await Promise.all([client.get('/open'), revoke()]);
      expect(await seen(client)).toEqual(guest);
    }
  });

  test('the first request is checked for forgery like any other', async () => {
    const client = await visitor(app, { login: 'admin' });
    expect((await client.post('/comment', undefined, { 'sec-fetch-site': 'same-site' })).status).toBe(403);
  });

  test("another site's image does not use up the adoption", async () => {
    const client = await visitor(app, { data: { a: 1 } });
    expect(
      (await client.get('/open', { 'sec-fetch-site': 'cross-site', 'sec-fetch-dest': 'image' })).setCookies,
    ).toEqual([]);
    passTime(60_000);
    expect(await seen(client)).toEqual({ data: { a: 1 } });
  });

  test('the table holds neither id', async () => {
    const client = await visitor(app, { data: { a: 1 } });
    await seen(client);
    const table = JSON.stringify(await database.query('SELECT * FROM latchkey_sessions'));
    expect(table).toContain('graceUntil');
    expect(table).not.toContain(client.cookies.get('sid'));
    expect(table).not.toContain(client.cookies.get('connect.sid').slice(4, 30));
  });

  test('revokeAll() bars every old session', async () => {
    const client = await visitor(app, { data: { a: 1 } });
    await registry.revokeAll();
    expect(await seen(client)).toEqual(guest);
  });
});

describe('fromExpressSession', () => {
  let app;
  afterEach(() => app?.close());
  const start = async (options = {}, session = {}) => {
    const legacy = [fromExpressSession({ secret: 'first', store: oldStore, ...options })];
    app = await startApp({ session: { legacy, ...session }, controllers: [UserController, scriptedController()] });
  };

  test('a factory that revokes during the boot bars the old sessions too', async () => {
    const legacy = [fromExpressSession({ secret: 'first', store: oldStore, userId: (data) => data.uid })];
    const revoking = { provide: 'REVOKED', inject: [SessionRegistry], useFactory: (it) => it.revokeAllForUser('7') };
    const session = { legacy, store: new MemoryStore() };
    app = await startApp({ session, controllers: [scriptedController()], providers: [revoking] });
    expect(await seen(await visitor(app, { data: { uid: 7 } }))).toEqual(guest);
    expect((await seen(await visitor(app, { data: { uid: 8 } }))).userId).toBe('8');
  });

  test('keeps the cookie name, and follows idLength, defaults and roles', async () => {
    const session = { name: 'connect.sid', idLength: 128, defaults: { theme: 'light' } };
    await start({ userId: (data) => data.uid, roles: (data) => [data.role] }, session);
    const client = await visitor(app, { data: { uid: 7, role: 'admin' } });
    expect((await client.get('/orders')).body).toEqual({ id: '7', roles: ['admin'] });
    expect(client.cookies.get('connect.sid')).toMatch(/^[\w-]{128}$/);
    expect((await seen(client)).data.theme).toBe('light');
  });

  test("without the option passport, the user's id is what passport serialized", async () => {
    await start();
    expect((await seen(await visitor(app, { login: 'admin' }))).userId).toBe('admin');
  });

  test('parallel first requests count as one towards maxSessionsPerUser', async () => {
    // Every copy is still there when the first request applies the limit.
    const [store, copied, limited] = [new MemoryStore(), barrier(3), barrier()];
    const { create, list, delete: remove } = MemoryStore.prototype;
    store.create = async (namespace, record) => {
      const created = await create.call(store, namespace, record);
      if (!record.marker) await copied.wait();
      return created;
    };
    store.list = (...given) => list.apply(store, given).finally(limited.open);
    store.delete = (...given) => limited.wait().then(() => remove.apply(store, given));
    await start({}, { store, maxSessionsPerUser: 1 });
    const client = await visitor(app, { login: 'admin' });
    const answers = Promise.all([1, 2, 3].map(() => seen(client.copy())));
    await copied.reached;
    copied.open();
    expect((await answers).map(({ userId }) => userId)).toEqual(['admin', 'admin', 'admin']);
  });

  test('counts towards maxSessionsPerUser', async () => {
    await start({}, { maxSessionsPerUser: 1 });
    for (let device = 0; device < 2; device++) await seen(await visitor(app, { login: 'admin' }));
    expect(await app.app.get(SessionRegistry).listForUser('admin')).toHaveLength(1);
  });

  test.each([
    ['fails', (_id, done) => done(Object.assign(new Error('down'), { code: 'ECONNREFUSED' })), 'ECONNREFUSED'],
    ['rejects', () => Promise.reject(new TypeError('closed')), 'TypeError'],
    ['is silent', () => {}, 'no answer'],
  ])('an old store that %s is a 503 and no logout', async (_, failing, reason) => {
    const store = { get: failing, destroy() {} };
    await start({ store }, { storeTimeout: '1s' });
    const client = await visitor(app, { login: 'admin' });
    expect([(await client.post(route((it) => it.userId))).status, (await client.get('/open')).status]).toEqual([
      503, 200,
    ]);
    expect(app.logs.join()).toContain(reason);
    store.get = (id, done) => oldStore.get(id, done);
    expect((await seen(client)).userId).toBe('admin');
  });

  test.each([
    ['ENOENT', (_id, done) => done(Object.assign(new Error('none'), { code: 'ENOENT' }))],
    ['broken JSON', (_id, done) => done(null, JSON.parse('{'))],
    ['text', (_id, done) => done(null, 'text')],
  ])('an old store that gives %s has no session', async (_, get) => {
    await start({ store: { get, destroy() {} } });
    expect(await seen(await visitor(app, { data: { a: 1 } }))).toEqual(guest);
  });

  test('a session past maxBytes is left where it is, with a warning', async () => {
    await start({}, { maxBytes: 100 });
    const client = await visitor(app, { data: { text: 'x'.repeat(200) } });
    expect(await seen(client)).toEqual(guest);
    expect(app.logs.join()).toContain('"maxBytes"');
    expect((await client.at(oldUrl).post('/', {})).body.text).toHaveLength(200);
  });

  test.each([
    [{ secret: undefined }, {}, '"fromExpressSession.secret"'],
    [{ secret: [] }, {}, '"fromExpressSession.secret"'],
    [{ store: {} }, {}, '"fromExpressSession.store"'],
    [{ resave: false }, {}, '"fromExpressSession.resave"'],
    [{}, { legacy: [{ secret: 'first' }] }, '"legacy[0]"'],
    [{}, { transports: ['header'] }, '"transports"'],
  ])('%j with %j stops the boot', async (options, session, name) => {
    app = undefined;
    await expect(start(options, session)).rejects.toThrow(name);
  });
});
