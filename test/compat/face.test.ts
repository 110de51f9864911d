import { inspect, promisify } from 'node:util';
import { Controller, Get, Post, Req, Session as NestSession } from '@nestjs/common';
import flash from 'connect-flash';
import expressSession from 'express-session';
import { MemoryStore, ReadOnlySession, SessionRegistry, SessionService } from 'nest-latchkey';
import { Clock } from '../../src/session/clock.js';
import { startApp } from '../support/apps.js';
import { barrier, route, run, scriptedController } from '../support/scripted.js';
import { breakable } from './breakable-store.js';

@Controller()
class OldController {
  @Post('visit') visit(@NestSession() session) {
    session.visits = session.visits ? session.visits + 1 : 1;
    return { visits: session.visits };
  }
  @Post('renew') async renew(@NestSession() session) {
    await call(session, 'regenerate');
    session.renewed = true;
  }
  @Get('unused') unused(@Req() req) {
    return { has: typeof req.session };
  }
}

const call = (face, method) => promisify(face[method]).call(face);
/** Runs the handler with the request alone, as code for express-session has it. */
const on = (client, handler, base?) => run(client, (_, req) => handler(req), base);
const stored = (client) => run(client, (session) => session.all());

describe('req.session', () => {
  const store = breakable(new MemoryStore());
  let apps, client;

  beforeAll(async () => {
    const controllers = [OldController, scriptedController(), scriptedController('poll', ReadOnlySession())];
    const start = () =>
      startApp({ session: { store }, controllers, configure: (it) => it.apply(flash()).forRoutes('*path') });
    apps = [await start(), await start()];
  });
  afterAll(() => Promise.all(apps.map((app) => app.close())));
  beforeEach(() => {
    client = apps[0].client();
    store.broken = [];
    for (const { app } of apps) app.get(Clock).offset = 0;
  });

  async function together(handlers) {
    const meeting = barrier(handlers.length);
    const answers = handlers.map((handler, at) =>
      on(client.at(apps[at % 2].url), (req) => meeting.wait().then(() => void handler(req))),
    );
    await meeting.reached;
    meeting.open();
    await Promise.all(answers);
  }

  test("Nest's own @Session() counts visits, in the data of HttpSession", async () => {
    await client.post('/visit');
    expect((await client.post('/visit')).body).toEqual({ visits: 2 });
    expect(await run(client, (session, req) => [session.increment('visits'), req.session.visits])).toEqual([3, 3]);
  });

  test('acts as a plain object', async () => {
    const seen = await on(client, ({ session }) => {
      Object.assign(session, { a: 1, b: 2, c: 3 });
      delete session.b;
      session.c = undefined;
      const json = JSON.parse(JSON.stringify(session));
      return { keys: Object.keys(session), has: ['a' in session, 'b' in session], json, shown: inspect(session) };
    });
    expect(seen).toMatchObject({ keys: ['cookie', 'a'], has: [true, false], json: { a: 1, cookie: { path: '/' } } });
    expect(seen.shown).toContain('a: 1');
    expect(seen.shown).not.toContain(client.cookies.get('sid'));
    expect(await stored(client)).toEqual({ a: 1 });
  });

  test('id and sessionID are the id of the cookie', async () => {
    const ids = await on(client, (req) => ((req.session.a = 1), [req.session.id, req.sessionID]));
    expect(ids).toEqual([client.cookies.get('sid'), client.cookies.get('sid')]);
  });

  test('reading creates nothing, and holding the object is no use', async () => {
    expect((await client.post(route((_, req) => req.session.a))).setCookies).toEqual([]);
    await client.post('/visit');
    store.broken = ['load'];
    const unused = await client.get('/unused');
    expect([unused.body, unused.headers['cache-control']]).toEqual([{ has: 'object' }, undefined]);
    expect((await client.post('/visit')).status).toBe(503);
  });

  test('parallel changes merge, also after "cart = cart || {}"', async () => {
    await on(client, ({ session }) => void Object.assign(session, { cart: { a: 1 }, list: [] }));
    await together([
      ({ session }) => delete session.cart.a,
      ...[1, 2, 3, 4].map((n) => ({ session }) => {
        session.cart = session.cart || {};
        session.cart[`k${n}`] = n;
        session.list.push(n);
        session[`own${n}`] = n;
      }),
    ]);
    const { list, ...rest } = await stored(client);
    expect(list.sort()).toEqual([1, 2, 3, 4]);
    expect(rest).toEqual({ cart: { k1: 1, k2: 2, k3: 3, k4: 4 }, own1: 1, own2: 2, own3: 3, own4: 4 });
  });

  test('regenerate drops the data, the user and the old id', async () => {
    await run(client, (session) => (session.set('a', 1), session.login('7')));
    const old = client.copy();
    await on(client, async (req) => {
      await call(req.session, 'regenerate');
      req.session.b = 2;
    });
    expect(await run(client, (session) => [session.all(), session.userId])).toEqual([{ b: 2 }, null]);
    expect(await stored(old)).toEqual({});
    expect(await apps[0].app.get(SessionRegistry).listForUser('7')).toEqual([]);
  });

  test("a write to the handler's parameter after regenerate lands in the new session", async () => {
    await client.post('/visit');
    await client.post('/renew');
    expect(await stored(client)).toEqual({ renewed: true });
  });

  test.each([
    ['destroy(callback)', (req) => call(req.session, 'destroy')],
    ['destroy()', (req) => void req.session.destroy()],
    ['req.session = null', (req) => void (req.session = null)],
    ['cookie.maxAge = 0', (req) => void (req.session.cookie.maxAge = 0)],
  ])('%s ends the session, and fails the response if it cannot', async (_, end) => {
    await client.post('/visit');
    const old = client.copy();
    store.broken = ['delete'];
    expect((await client.post(route((_, req) => end(req)))).status).toBe(503);
    store.broken = [];
    expect(await stored(client)).toEqual({ visits: 1 });
    await on(client, end);
    expect(client.cookies.size).toBe(0);
    expect(await stored(old)).toEqual({});
  });

  test('save stores at once, and reload shows what is stored', async () => {
    await client.post('/visit');
    const seen = await on(client, async ({ session }) => {
      session.saved = true;
      await call(session, 'save');
      const elsewhere = await on(client.copy(apps[1].url), (req) => ((req.session.other = 1), req.session.saved));
      session.unsaved = true;
      await call(session, 'reload');
      return [elsewhere, Object.keys(session)];
    });
    expect(seen).toEqual([true, ['cookie', 'visits', 'saved', 'other']]);
  });

  test('saving an empty session keeps its id', async () => {
    const id = await on(client, (req) => call(req.session, 'save').then(() => req.sessionID));
    expect(await on(client, (req) => req.sessionID)).toBe(id);
  });

  test('a failed save reaches the callback', async () => {
    await client.post('/visit');
    store.broken = ['update'];
    const code = await on(client, ({ session }) => ((session.a = 1), call(session, 'save').catch((it) => it.code)));
    expect(code).toBe('STORE_UNAVAILABLE');
  });

  test('an assignment that throws within a callback is an error response', async () => {
    const tooLarge = (_, req) =>
      new Promise((resolve) => req.session.regenerate(() => resolve((req.session.text = 'x'.repeat(2 ** 21)))));
    expect((await client.post(route(tooLarge))).body.code).toBe('SESSION_TOO_LARGE');
  });

  test('touch extends the session', async () => {
    await client.post('/visit');
    apps[0].app.get(Clock).offset = 20 * 60_000;
    await on(client, (req) => void req.session.touch());
    apps[0].app.get(Clock).offset = 40 * 60_000;
    expect(await stored(client)).toEqual({ visits: 1 });
  });

  test('cookie.maxAge lengthens the cookie and the session, and alone stores nothing', async () => {
    const remember = (req) => void (req.session.cookie.maxAge = 7 * 86_400_000);
    await on(client, remember);
    expect(client.cookies.size).toBe(0);
    await client.post('/visit');
    expect((await client.post(route((_, req) => remember(req)))).setCookies).toMatchObject([{ maxAge: 7 * 86_400 }]);
    apps[0].app.get(Clock).offset = 6 * 86_400_000;
    expect(await on(client, ({ session }) => [session.visits, session.cookie.maxAge])).toEqual([1, 7 * 86_400_000]);
  });

  test.each([
    ['a maxAge that is no number', (req) => (req.session.cookie.maxAge = '1h'), 'milliseconds'],
    ['a sessionID', (req) => (req.sessionID = 'mine'), 'start({ id })'],
    ['a session that is no object', (req) => (req.session = 'text'), 'takes an object'],
  ])('assigning %s is an error that says what to do', async (_, assign, advice) => {
    const { body } = await client.post(route((_, req) => assign(req)));
    expect(body).toMatchObject({ code: 'INVALID_ARGUMENT', message: expect.stringContaining(advice) });
  });

  test('assigning an object replaces the data', async () => {
    await client.post('/visit');
    await on(client, (req) => void (req.session = { a: 1 }));
    expect(await stored(client)).toEqual({ a: 1 });
  });

  test("saving passport's entry by hand starts no login", async () => {
    await on(client, ({ session }) => call(Object.assign(session, { passport: { user: 1 } }), 'save'));
    expect(await run(client, (session) => session.userId)).toBeUndefined();
  });

  test('read-only routes and the CSRF check hold for it', async () => {
    await client.post('/visit');
    expect((await client.post(route((_, req) => (req.session.a = 1), '/poll'))).body.code).toBe('SESSION_READ_ONLY');
    expect((await client.post('/visit', undefined, { 'sec-fetch-site': 'cross-site' })).body.code).toBe('CSRF_ORIGIN');
    expect(await stored(client)).toEqual({ visits: 1 });
  });

  describe('with connect-flash', () => {
    test('a message is shown once', async () => {
      await on(client, (req) => [req.flash('info', 'Saved'), req.flash('info', 'Sent to %s', 'you')]);
      expect(await on(client, (req) => req.flash('info'))).toEqual(['Saved', 'Sent to you']);
      expect(await on(client, (req) => req.flash('info'))).toEqual([]);
      await on(client, (req) => req.flash('error', 'No'));
      expect(await on(client, (req) => req.flash())).toEqual({ error: ['No'] });
      expect(await on(client, (req) => req.flash())).toEqual({});
    });

    test('looking for messages writes nothing', async () => {
      await on(client, (req) => [req.flash('info'), req.flash()]);
      expect(client.cookies.size).toBe(0);
      await client.post('/visit');
      store.broken = ['update'];
      expect(await on(client, (req) => [req.flash('info'), req.flash()])).toEqual([[], {}]);
    });

    test('parallel messages all land', async () => {
      await client.post('/visit');
      await together([(req) => req.flash('info', 'a'), (req) => req.flash('error', 'b')]);
      expect(await on(client, (req) => req.flash())).toEqual({ info: ['a'], error: ['b'] });
    });
  });
});

describe('middleware in main.ts', () => {
  let app;
  afterEach(() => app.close());

  test('has req.session after sessionService.middleware()', async () => {
    const count = (req, _res, next) => ((req.session.hits = (req.session.hits ?? 0) + 1), next());
    const setup = (it) => it.use(it.get(SessionService).middleware()).use(count);
    app = await startApp({ controllers: [scriptedController()], setup });
    const client = app.client();
    await stored(client);
    expect(await stored(client)).toEqual({ hits: 2 });
  });

  test('without it, the log says what to add', async () => {
    const setup = (it) => it.use((req, res) => res.end(typeof req.session));
    app = await startApp({ setup, adapter: 'express' });
    expect((await app.client().get('/')).text).toBe('undefined');
    expect(app.logs.join()).toContain('.middleware()');
  });

  test('with no middleware, nothing is put on each request', async () => {
    app = await startApp({ controllers: [scriptedController()] });
    const own = await on(app.client(), (req) => [req, req.raw ?? req].map((it) => Object.hasOwn(it, 'session')));
    expect(own).toEqual([false, false]);
  });

  test('express-session, if it is still mounted, keeps req.session and causes a warning', async () => {
    const setup = (it) => it.use(expressSession({ secret: 'old', resave: false, saveUninitialized: false }));
    app = await startApp({ controllers: [OldController, scriptedController()], setup });
    const client = app.client();
    await client.post('/visit');
    expect((await client.post('/visit')).body).toEqual({ visits: 2 });
    expect([...client.cookies.keys()]).toEqual(['connect.sid']);
    expect(app.logs.filter((line) => line.includes('"legacy"'))).toHaveLength(1);
  });
});
