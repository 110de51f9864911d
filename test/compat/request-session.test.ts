import { inspect, promisify } from 'node:util';
import { Controller, Get, Post, Req, Session as NestSession } from '@nestjs/common';
import flash from 'connect-flash';
import expressSession from 'express-session';
import grant from 'grant';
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

const call = (session, method) => promisify(session[method]).call(session);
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

  test('reloading a session that was never stored is no error, and "delete req.session" ends nothing', async () => {
    await on(client, (req) => call(req.session, 'reload'));
    await client.post('/visit');
    await on(client, (req) => delete req.session);
    expect(await stored(client)).toEqual({ visits: 1 });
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

  test('on Fastify with no middleware, nothing is put on each request', async () => {
    app = await startApp({ controllers: [scriptedController()], adapter: 'fastify' });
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

describe('side by side with express-session', () => {
  const cookie = { path: '/run', sameSite: 'auto', priority: 'high' };
  let ours, theirs;

  beforeAll(async () => {
    const theirSession = expressSession({
      secret: 's',
      resave: false,
      saveUninitialized: false,
      proxy: true,
      cookie: { ...cookie, secure: 'auto' },
    });
    @Controller()
    class PlainController {
      @Post(':base/:name') async handle(@Req() req) {
        return { value: await steps[req.params.name](req) };
      }
    }
    const provider = { authorize_url: 'https://provider.test/authorize', oauth: 2, key: 'k', secret: 's', state: true };
    const login = grant.express({ defaults: { origin: 'http://shop.test', prefix: '/run/connect' }, provider });
    const common = {
      controllers: [PlainController],
      adapter: 'express',
      configure: (it) => it.apply(flash(), login).forRoutes('*path'),
    };
    theirs = await startApp({ ...common, session: false, setup: (it) => it.use(theirSession) });
    ours = await startApp({ ...common, session: { cookie } });
  });
  afterAll(() => Promise.all([ours.close(), theirs.close()]));

  const steps = [];
  const step = (client, handler, base = 'run') => client.post(`/${base}/${steps.push(handler) - 1}`);
  const data = ({ session: { cookie: _, ...rest } }) => rest;
  const seen = (req) => void (req.session && (req.session.seen = 1));
  const odd = () => ({
    error: Object.assign(new Error('x'), { code: 7 }),
    pattern: /a/,
    run() {},
    list: [() => 1, Symbol('s'), Object(2)],
    own: { toJSON: () => 'text' },
    later: Promise.resolve(),
  });

  test.each([
    [
      'methods are on the prototype',
      [
        ({ session }) =>
          ['save', 'destroy', 'reload', 'regenerate', 'touch', 'resetMaxAge'].map(
            (name) => typeof Object.getPrototypeOf(session)[name],
          ),
      ],
    ],
    [
      'for…in lists the data',
      [
        ({ session }) => {
          const keys = [];
          session.a = 1;
          for (const key in session) keys.push(key);
          return keys;
        },
      ],
    ],
    [
      'a method can be wrapped',
      [
        async ({ session }) => {
          const { save } = session;
          let calls = 0;
          session.save = (done) => (calls++, save.call(session, done));
          await call(session, 'save');
          return [calls, Object.keys(session)];
        },
      ],
    ],
    [
      'destroy removes req.session at once',
      [seen, (req) => (req.session.destroy(), seen(req), typeof req.session), data],
    ],
    [
      'destroy keeps req.sessionID',
      [
        seen,
        async (req) => {
          const id = req.sessionID;
          await call(req.session, 'destroy');
          seen(req);
          return [typeof req.session, req.sessionID === id];
        },
        data,
      ],
    ],
    [
      'an Error is flashed',
      [
        (req) => req.flash('error', new Error('x')),
        (req) => req.flash('error', new Error('y')),
        (req) => req.flash('error'),
      ],
    ],
    [
      'assigned values are stored as JSON',
      [
        (req) => (
          Object.assign(req.session, odd(), { nested: odd() }),
          [req.session.error.message, typeof req.session.run, typeof req.session.nested.run]
        ),
        data,
      ],
    ],
    [
      'values changed in place are stored as JSON',
      [
        (req) => void (req.session.a = { list: [], b: {} }),
        ({ session: { a } }) => void (a.list.push(odd(), () => 1), Object.assign(a.b, odd())),
        data,
      ],
    ],
    [
      'a saved value can be changed again',
      [
        async ({ session }) => {
          session.a = odd();
          await call(session, 'save');
          session.a.error.code = 8;
        },
        data,
      ],
    ],
    [
      'the cookie has data, toJSON and serialize',
      [
        ({ session: { cookie } }) => [
          cookie.priority,
          cookie.sameSite,
          cookie.data.path,
          cookie.toJSON().originalMaxAge,
          cookie.serialize('a', 'b c').split('; ').sort(),
        ],
      ],
    ],
  ])('%s', async (_, handlers) => {
    const results = async (client) => {
      const answers = [];
      for (const handler of handlers) answers.push(await step(client, handler));
      return answers.map(({ status, body }) => [status, body]);
    };
    const expected = await results(theirs.client());
    expect(expected.map(([status]) => status)).toEqual(handlers.map(() => 201));
    expect(await results(ours.client())).toEqual(expected);
  });

  test.each(['http', 'https'])("sameSite 'auto' and priority over %s", async (protocol) => {
    const attributes = async (app) => {
      const [{ sameSite, secure, priority }] = (await step(app.client({ 'x-forwarded-proto': protocol }), seen))
        .setCookies;
      return { sameSite, secure, priority };
    };
    expect(await attributes(ours)).toEqual(await attributes(theirs));
  });

  test.each(['home', 'running'])('outside cookie.path, on /%s, no cookie replaces the one inside', async (base) => {
    const answer = await step(
      ours.client(),
      (req) => (seen(req), [typeof req.session, typeof req.sessionID, (req.session = null)]),
      base,
    );
    expect([answer.body.value, answer.setCookies]).toEqual([['undefined', 'undefined', null], []]);
  });

  test('a proxy that strips cookie.path is recognised by its header, or by the cookie', async () => {
    const client = ours.client({ 'x-forwarded-prefix': '/run' });
    await step(client, seen, 'home');
    const plain = Object.assign(ours.client(), { cookies: client.cookies });
    expect((await step(plain, data, 'home')).body.value).toEqual({ seen: 1 });
  });

  test('grant starts a login', async () => {
    const client = ours.client();
    const { status, headers } = await client.get('/run/connect/provider');
    expect(status).toBe(302);
    expect((await step(client, data)).body.value.grant.state).toBe(new URL(headers.location).searchParams.get('state'));
  });
});
