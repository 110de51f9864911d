import { Controller, Get, RequestMethod, All, Session as NestSession } from '@nestjs/common';
import { HttpSession, ReadOnlySession, SessionService } from 'nest-latchkey';
import { startApp } from '../support/apps.js';
import { route, run, scriptedController } from '../support/scripted.js';
import { all, failure, inFlight, MINUTE, SECOND, useSite } from './site.js';

const site = useSite();
const CHOSEN = 'chosen-by-server-code-0123456789';
const write = (session) => session.set('a', 1);
let app, client;

beforeAll(async () => {
  app = await site.start({}, { controllers: [scriptedController('poll', ReadOnlySession())] });
});
beforeEach(async () => {
  client = app.client();
  await run(client, write);
});

describe('save(), close() and reload()', () => {
  test('save() makes a change visible before the response, and it applies once', async () => {
    const finish = await inFlight(client, {
      before: (session) => (session.increment('a'), session.save()),
      after: (session) => session.increment('a'),
    });
    expect(await run(client, all)).toEqual({ a: 2 });
    await finish();
    expect(await run(client, all)).toEqual({ a: 3 });
  });

  test('close() saves, and leaves the session readable', async () => {
    const before = (session) => (session.set('b', 2), session.close());
    const finish = await inFlight(client, { before, after: (session) => [session.isStarted(), session.all()] });
    expect(await run(client, all)).toEqual({ a: 1, b: 2 });
    expect((await finish()).body.value).toEqual([false, { a: 1, b: 2 }]);
  });

  test('a new session that is closed still gets its cookie', async () => {
    const visitor = app.client();
    await run(visitor, (session) => (write(session), session.close()));
    expect(await run(visitor, all)).toEqual({ a: 1 });
  });

  test('start() after close() shows fresh data, and allows writes again', async () => {
    const finish = await inFlight(client, {
      before: (session) => session.close(),
      after: async (session) => [await session.start(), session.increment('a')],
    });
    await run(client, (session) => session.set('a', 10));
    expect((await finish()).body.value).toEqual([true, 11]);
  });

  test('reload() drops unsaved changes and shows what is stored now', async () => {
    const finish = await inFlight(client, {
      before: (session) => (session.set('dropped', 1), session.flash('too', 1)),
      after: (session) => session.reload().then(() => session.all()),
    });
    await run(client, (session) => session.set('b', 2));
    expect((await finish()).body.value).toEqual({ a: 1, b: 2 });
    expect(await run(client, all)).toEqual({ a: 1, b: 2 });
  });
});

describe.each([
  ['@ReadOnlySession()', '/poll', () => undefined],
  ['start({ readOnly })', '/run', (session) => session.start({ readOnly: true })],
  ['close()', '/run', (session) => session.close()],
])('after %s', (_, base, restrict) => {
  test('every kind of write throws, and the record stays as it was', async () => {
    const rows = await site.rows();
    const writes = [
      (session) => session.set('a', 2),
      (session) => session.increment('a'),
      (session) => session.push('list', 1),
      (session) => session.pull('a'),
      (session) => session.flash('b', 1),
      (session) => session.flush(),
      (session) => (session.data.a = 2),
      (session) => session.setLifetime('1h'),
      (session) => session.regenerate(),
      (session) => session.login('reader'),
      (session) => session.destroy(),
      (session) => session.atomic(() => 1),
    ];
    for (const attempt of writes) {
      const error = await failure(client, async (session) => (await restrict(session), attempt(session)), base);
      expect(error.code).toBe('SESSION_READ_ONLY');
    }
    expect(await site.rows()).toEqual(rows);
  });
});

test('start({ readOnly }) saves what was written before it', async () => {
  await run(client, (session) => (session.set('b', 2), session.start({ readOnly: true })));
  expect(await run(client, all)).toEqual({ a: 1, b: 2 });
});

test('polling a read-only route does not keep the session alive', async () => {
  site.pass(20 * MINUTE);
  expect(await run(client, all, '/poll')).toEqual({ a: 1 });
  site.pass(5 * MINUTE);
  expect(await run(client, all, '/poll')).toEqual({});
});

describe.each(['destroy', 'clear', 'logout'])('%s()', (method) => {
  test('removes the data, the row and the cookie', async () => {
    await run(client, (session) => session.login('reader'));
    const old = client.copy();
    const end = async (session) => (await session[method](), [session.all(), session.userId, session.isStarted()]);
    expect(await run(client, end)).toEqual([{}, null, false]);
    expect(client.cookies.size).toBe(0);
    expect((await site.rows()).filter(({ marker }) => !marker)).toEqual([]);
    expect(await run(old, (session) => [session.userId, session.all()])).toEqual([null, {}]);
  });
});

describe('regenerate()', () => {
  test('keeps data, login and handle under a new id, and the old id opens nothing', async () => {
    await run(client, (session) => session.login('reader'));
    const old = client.copy();
    const facts = (session) => [session.all(), session.userId, session.handle];
    const before = await run(client, facts);
    const id = await run(client, (session) => session.regenerate().then(() => session.id));
    expect([id === client.cookies.get('sid'), id === old.cookies.get('sid')]).toEqual([true, false]);
    expect([await run(client, facts), await run(old, facts)]).toEqual([before, [{}, null, null]]);
  });

  test('for 30 s a request with the old id gets no cookie, and after that a session of its own', async () => {
    const old = client.copy();
    await run(client, (session) => session.regenerate());
    for (const handler of [write, (session) => session.destroy()]) {
      expect(await old.post(route(handler))).toMatchObject({ status: 409, setCookies: [] });
    }
    site.pass(31 * SECOND);
    await run(old, (session) => session.set('b', 2));
    expect([await run(old, all), await run(client, all)]).toEqual([{ b: 2 }, { a: 1 }]);
  });

  test('a request with the old id that logs in gets a cookie, and none of the data', async () => {
    const old = client.copy();
    await run(client, (session) => session.regenerate());
    await run(old, (session) => session.login('reader'));
    expect(await run(old, (session) => [session.userId, session.all()])).toEqual(['reader', {}]);
  });

  test('with false, the old id reaches the same session for 30 s and never learns the new id', async () => {
    const old = client.copy();
    await run(client, (session) => session.regenerate(false));
    const answer = await old.post(route((session) => (session.increment('a'), session.id)));
    expect(answer).toMatchObject({ status: 200, setCookies: [], body: { value: old.cookies.get('sid') } });
    expect(await run(client, all)).toEqual({ a: 2 });
    site.pass(31 * SECOND);
    expect(await run(old, all)).toEqual({});
  });

  test.each(['login', 'logout'])('a %s cuts off an id that regenerate(false) left open', async (method) => {
    const old = client.copy();
    await run(client, (session) => session.regenerate(false));
    await run(client, (session) => session[method]('reader'));
    expect(await run(old, (session) => [session.userId, session.all()])).toEqual([null, {}]);
  });

  test('of a session that is not stored changes the id and stores nothing', async () => {
    const visitor = app.client();
    const changes = async (session) => session.id !== (await session.regenerate().then(() => session.id));
    expect([await run(visitor, changes), visitor.cookies.size]).toEqual([true, 0]);
  });
});

describe('login()', () => {
  test('replaces the id each time, and keeps the data unless it was another user’s', async () => {
    const ids = new Set([client.cookies.get('sid')]);
    const seen = [];
    for (const user of [7, '7', 8n]) {
      const old = client.copy();
      await run(client, (session) => session.login(user));
      ids.add(client.cookies.get('sid'));
      seen.push(await run(client, (session) => [session.userId, session.all()]));
      expect(await run(old, (session) => [session.userId, session.all()])).toEqual([null, {}]);
    }
    expect(ids.size).toBe(4);
    expect(seen).toEqual([
      ['7', { a: 1 }],
      ['7', { a: 1 }],
      ['8', {}],
    ]);
  });

  test('user() gives the id and the roles', async () => {
    await run(client, (session) => session.login('reader', { roles: ['editor'] }));
    expect(await run(client, (session) => session.user())).toEqual({ id: 'reader', roles: ['editor'] });
  });
});

describe('start()', () => {
  test('is true only for the call that started the session', async () => {
    const starts = async (session) => [
      session.isStarted(),
      await session.start(),
      await session.destroy().then(() => session.start()),
      await session.start(),
    ];
    expect(await run(client, starts)).toEqual([true, false, true, false]);
  });

  test('with an id starts an empty session under it, which another client can resume', async () => {
    const visit = async (session) => [await session.start({ id: CHOSEN }), session.increment('visits')];
    expect(await run(client, visit)).toEqual([true, 1]);
    const other = app.client();
    expect(await run(other, visit)).toEqual([true, 2]);
    expect([client.cookies.get('sid'), other.cookies.get('sid')]).toEqual([CHOSEN, CHOSEN]);
    expect(await run(other, visit)).toEqual([false, 3]);
    site.pass(25 * MINUTE);
    expect((await run(other, visit))[1]).toBe(1);
  });

  test('parallel first requests for one id share one session', async () => {
    const before = (session) => session.start({ id: CHOSEN });
    const flights = await Promise.all(
      [1, 2, 3, 4].map(() => inFlight(app.client(), { before, after: (session) => session.increment('n') })),
    );
    await Promise.all(flights.map((finish) => finish()));
    expect(await run(client, (session) => before(session).then(() => session.all()))).toEqual({ n: 4 });
  });

  test('an id that only the client chose is never adopted', async () => {
    client.cookies.set('sid', CHOSEN);
    await run(client, write);
    expect(client.cookies.get('sid')).not.toBe(CHOSEN);
  });

  test('with a name switches to that cookie', async () => {
    const visit = async (session) => (await session.start({ name: 'other' }), [session.name, session.increment('a')]);
    await run(client, visit);
    expect(await run(client, visit)).toEqual(['other', 2]);
    expect([[...client.cookies.keys()], await run(client, all)]).toEqual([['sid', 'other'], { a: 1 }]);
  });

  test('idleTimeout and cookie stay with the session', async () => {
    const options = { idleTimeout: '5m', cookie: { sameSite: 'strict' } };
    const answer = await client.post(route((session) => session.start(options)));
    expect(answer.setCookies).toMatchObject([{ name: 'sid', sameSite: 'strict' }]);
    site.pass(4 * MINUTE);
    expect(await run(client, (session) => session.getCookieParams().sameSite)).toBe('strict');
    site.pass(6 * MINUTE);
    expect(await run(client, all)).toEqual({});
  });

  test.each([
    [{ id: 'too-short' }, 'start.id'],
    [{ id: `${CHOSEN}; Path=/` }, 'start.id'],
    [{ name: 'a b' }, 'start.name'],
    [{ idleTimeout: 60 }, 'start.idleTimeout'],
    [{ read_and_close: true }, 'start.read_and_close'],
  ])('refuses %j', async (options, name) => {
    const error = await failure(client, (session) => session.start(options));
    expect(error).toMatchObject({ code: 'INVALID_OPTION', message: expect.stringContaining(`"${name}"`) });
  });

  test('refuses to switch away from unsaved changes, which are then saved', async () => {
    const error = await failure(client, (session) => (session.set('b', 2), session.start({ id: CHOSEN })));
    expect([error.code, await run(client, all)]).toEqual(['INVALID_ARGUMENT', { a: 1, b: 2 }]);
  });
});

@Controller()
class UndecoratedController {
  constructor(private readonly session: SessionService) {}

  @All(['state', 'health', 'hooks/:id', 'files/:folder/:name']) state() {
    return { started: this.session.isStarted() };
  }
  @Get('read') read() {
    return this.session.all();
  }
  @Get('by-hand') async byHand() {
    return [await this.session.start(), await this.session.start(), this.session.all()];
  }
}

describe('autoStart and exclude', () => {
  const controllers = [UndecoratedController];

  test('autoStart: false loads the session only for a decorator or start()', async () => {
    const visitor = client.at((await site.start({ autoStart: false }, { controllers })).url);
    expect((await visitor.get('/state')).body).toEqual({ started: false });
    expect((await visitor.get('/read')).body.code).toBe('SESSION_NOT_STARTED');
    expect((await visitor.get('/by-hand')).body).toEqual([true, false, { a: 1 }]);
    expect(await run(visitor, all)).toEqual({ a: 1 });
  });

  test.each(['', '/api'])('exclude takes route patterns, with the global prefix %j', async (prefix) => {
    const exclude = ['health', 'by-hand', 'files/*path', { path: 'hooks/:id', method: RequestMethod.POST }];
    const setup = (nest) => nest.setGlobalPrefix(prefix);
    const visitor = client.at((await site.start({ exclude }, { controllers, setup })).url);
    const requests = ['GET /health?x=1', 'GET /files/a/b', 'POST /hooks/1', 'GET /hooks/1', 'GET /state?/health'];
    const started = [];
    for (const [method, path] of requests.map((it) => it.split(' '))) {
      started.push((await visitor.send(method, prefix + path)).body.started);
    }
    expect(started).toEqual([false, false, false, true, true]);
    expect((await visitor.get(`${prefix}/by-hand`)).body).toEqual([true, false, { a: 1 }]);
  });
});

test('Nest’s own @Session() on an HttpSession stops the boot, and names the right import', async () => {
  @Controller()
  class MistakenController {
    @Get() page(@NestSession() _session: HttpSession) {}
  }
  await expect(startApp({ controllers: [MistakenController] })).rejects.toThrow(
    /MistakenController\.page\(\).*import \{ Session \} from 'nest-latchkey'/,
  );
});
