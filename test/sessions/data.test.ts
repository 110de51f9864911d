import { Controller, Get, Injectable, ParseIntPipe, Post, ValidationPipe } from '@nestjs/common';
import { HttpSession, Session, SessionService } from 'nest-latchkey';
import { startApp } from '../support/apps.js';
import { barrier, route, run } from '../support/scripted.js';
import { all, failure, inFlight, useSite } from './site.js';

@Injectable()
class Basket {
  constructor(private readonly session: SessionService) {}

  async add(sku, pause) {
    await pause();
    this.session.push('basket', sku);
    return this.session.get('basket');
  }
}

@Controller('keyed')
class KeyedController {
  @Get('cart') cart(@Session('cart') cart = ['fallback']) {
    return cart;
  }
  @Post('cart') add(@Session('cart') cart) {
    cart.push('added');
  }
  @Get('piped') piped(@Session('page', ParseIntPipe) page) {
    return { page };
  }
  @Get('validated') validated(
    @Session(undefined, new ValidationPipe({ transform: true, validateCustomDecorators: true })) session: HttpSession,
  ) {
    return { count: session.increment('count') };
  }
}

const site = useSite();
let app, client;

beforeAll(async () => {
  app = await site.start({}, { controllers: [KeyedController], providers: [Basket] });
});
beforeEach(() => {
  client = app.client();
});

describe('reading', () => {
  beforeEach(() => run(client, (session) => session.set({ zero: 0, no: false, empty: '', nothing: null })));

  test('get() falls back only for a missing key', async () => {
    const keys = ['zero', 'no', 'empty', 'nothing', 'missing', 'toString'];
    const values = await run(client, (session) => keys.map((key) => session.get(key, 'fallback')));
    expect(values).toEqual([0, false, '', null, 'fallback', 'fallback']);
  });

  test.each([
    ['zero', true, true],
    ['nothing', true, false],
    ['missing', false, false],
    ['constructor', false, false],
    [['zero', 'no', 'empty'], true, true],
    [['zero', 'nothing'], true, false],
    [['zero', 'missing'], false, false],
  ])('has(%j) is %s and exists() is %s', async (keys, has, exists) => {
    expect(await run(client, (session) => [session.has(keys), session.exists(keys)])).toEqual([has, exists]);
  });

  test('all() and data show the keys and nothing internal', async () => {
    const expected = { zero: 0, no: false, empty: '', nothing: null };
    await run(client, (session) => session.login('reader').then(() => session.setLifetime('1h')));
    expect(await run(client, (session) => [session.all(), session.data])).toEqual([expected, expected]);
  });

  test('@Session(key) gives one value, with defaults and pipes, and changes to it are saved', async () => {
    expect((await client.get('/keyed/cart')).body).toEqual(['fallback']);
    await run(client, (session) => session.set({ cart: ['first'], page: '7' }));
    await client.post('/keyed/cart');
    expect((await client.get('/keyed/cart')).body).toEqual(['first', 'added']);
    expect((await client.get('/keyed/piped')).body).toEqual({ page: 7 });
  });

  test('a ValidationPipe that transforms custom parameters leaves the session usable', async () => {
    await client.get('/keyed/validated');
    expect((await client.get('/keyed/validated')).body).toEqual({ count: 2 });
  });
});

describe('writing', () => {
  test('set() takes a key or an object, a dot is no path, and undefined removes', async () => {
    await run(client, (session) => session.set({ a: 1, b: 2 }));
    await run(client, (session) => (session.set('c.d', 3), session.set('a', undefined)));
    expect(await run(client, all)).toEqual({ b: 2, 'c.d': 3 });
  });

  test('increment(), decrement() and update() return the new value', async () => {
    const first = (session) => [session.increment('n'), session.increment('n', 10), session.decrement('m')];
    expect(await run(client, first)).toEqual([1, 11, -1]);
    const second = (session) => [session.decrement('n', 0.5), session.update('m', (m) => m * 4)];
    expect(await run(client, second)).toEqual([10.5, -4]);
    expect(await run(client, all)).toEqual({ n: 10.5, m: -4 });
  });

  test('push() replaces a value that is no array', async () => {
    await run(client, (session) => session.set({ stored: 5, object: { a: 1 } }));
    await run(client, (session) => {
      session.set('fresh', 'text');
      for (const key of ['stored', 'object', 'fresh']) session.push(key, 'x');
    });
    expect(await run(client, (session) => session.all())).toMatchObject({ stored: ['x'], object: ['x'], fresh: ['x'] });
  });

  test('push() starts an array where there is none, and adds an array as one item', async () => {
    await run(client, (session) => (session.set('empty', null), session.push('list', 1)));
    await run(client, (session) => (session.push('list', [2]), session.push('empty', 3)));
    expect(await run(client, all)).toEqual({ list: [1, [2]], empty: [3] });
  });

  test('an update() callback runs once, and again after a parallel write', async () => {
    const seen = [];
    const double = (session) => session.update('n', (n) => (seen.push(n), n * 2));
    await run(client, (session) => session.set('n', 1));
    await run(client, double);
    const finish = await inFlight(client, { before: double });
    await run(client, (session) => session.set('n', 50));
    await finish();
    expect([seen, await run(client, all)]).toEqual([[1, 2, 50], { n: 100 }]);
  });

  test('changes to data are saved however deep, also inside a Map or a Date', async () => {
    await run(client, (session) => {
      Object.assign(session.data, { a: { b: [{ c: 1 }], gone: 1 }, map: new Map(), date: new Date(0), old: 1 });
    });
    await run(client, ({ data }) => {
      data.a.b[0].c = 2;
      delete data.a.gone;
      delete data.old;
      data.map.set('key', 'value');
      data.date.setTime(5);
    });
    const seen = await run(client, ({ data }) => ({ ...data, map: [...data.map], date: data.date.getTime() }));
    expect(seen).toEqual({ a: { b: [{ c: 2 }] }, map: [['key', 'value']], date: 5 });
  });

  test.each([
    ['increment() of a string', (session) => session.increment('text'), '"text"'],
    ['a step that is no number', (session) => session.increment('count', '1'), '"count"'],
    ['an update() that returns nothing', (session) => session.update('text', () => undefined), '"text"'],
    ['a key that is no string', (session) => session.get(7), 'must be a string'],
    ['an unknown property', (session) => (session.cart = []), 'session.set("cart"'],
    ['an empty user id', (session) => session.login(''), 'user id'],
    ['roles that are no list', (session) => session.login('reader', { roles: 'admin' }), 'roles'],
  ])('%s is an error that names the cause, and nothing is lost', async (_, handler, cause) => {
    await run(client, (session) => session.set('text', 'kept'));
    const error = await failure(client, handler);
    expect(error).toMatchObject({ code: 'INVALID_ARGUMENT', message: expect.stringContaining(cause) });
    expect(await run(client, all)).toEqual({ text: 'kept' });
  });
});

describe('removing', () => {
  beforeEach(() => run(client, (session) => session.set({ a: 1, b: null, c: 3 })));

  test.each(['forget', 'remove'])('%s() says whether any key went', async (method) => {
    const went = await run(client, (session) => ['a', 'a', ['x', 'b'], ['x', 'y']].map((it) => session[method](it)));
    expect([went, await run(client, all)]).toEqual([[true, false, true, false], { c: 3 }]);
  });

  test.each(['pull', 'once'])('%s() reads and forgets', async (method) => {
    expect(await run(client, (session) => [session[method]('a'), session[method]('a', 'gone')])).toEqual([1, 'gone']);
    expect(await run(client, all)).toEqual({ b: null, c: 3 });
  });

  test('flush() removes data and flash data, and leaves the id and the login', async () => {
    await run(client, (session) => session.login(7));
    const id = client.cookies.get('sid');
    await run(client, (session) => (session.flash('notice', 'x'), session.flush(), session.set('after', 1)));
    expect(await run(client, (session) => [session.id, session.userId, session.all()])).toEqual([
      id,
      '7',
      { after: 1 },
    ]);
  });

  test('removing from a session that is not stored stores none', async () => {
    const visitor = app.client();
    await run(visitor, (session) => [session.forget('a'), session.pull('a'), session.reflash()]);
    await run(visitor, (session) => [session.set('a', 1), session.flash('b', 1), session.flush()]);
    expect(visitor.cookies.size).toBe(0);
  });
});

describe('with a write that is saved in between', () => {
  const start = () => ({ cart: { a: 1 }, list: [1, 2], tags: new Set(['a']) });
  const addItem = (session) => session.push('list', 3);

  test.each([
    ['a removed parent is made again', ({ data }) => (data.cart.b = 2), (it) => it.forget('cart'), { cart: { b: 2 } }],
    ['shift() replaces the array', ({ data }) => data.list.shift(), addItem, { list: [2] }],
    ['update() keeps the new item', (it) => it.update('list', (list) => list.slice(1)), addItem, { list: [2, 3] }],
    ['a Set is replaced', ({ data }) => data.tags.add('b'), ({ data }) => data.tags.add('c'), { tags: ['a', 'b'] }],
    ['flush() removes it too', (it) => it.flush(), (it) => it.set('late', 1), { late: null }],
    ['forget() leaves a key that it did not see', (it) => it.forget('late'), (it) => it.set('late', 1), { late: 1 }],
  ])('%s', async (_, before, between, expected) => {
    await run(client, (session) => session.set(start()));
    const finish = await inFlight(client, { before });
    await run(client, between);
    await finish();
    const [[key, value]] = Object.entries(expected);
    const read = (session) => (key === 'tags' ? [...session.get(key)] : session.get(key, null));
    expect(await run(client, read)).toEqual(value);
  });
});

describe('SessionService', () => {
  test('acts on the request that calls it, when many interleave', async () => {
    const meeting = barrier(5);
    const add = (sku) => run(app.client(), () => app.app.get(Basket).add(sku, meeting.wait));
    const answers = Promise.all(['a', 'b', 'c', 'd', 'e'].map(add));
    await meeting.reached.then(meeting.open);
    expect(await answers).toEqual([['a'], ['b'], ['c'], ['d'], ['e']]);
  });

  test('shares the session with @Session(), after a body was parsed', async () => {
    const service = app.app.get(SessionService);
    const path = route((session) => (service.set('a', 1), [session.get('a'), service.id === session.id]));
    expect((await client.post(path, { some: 'body' })).body.value).toEqual([1, true]);
  });

  test('throws outside a request', () => {
    expect(() => app.app.get(SessionService).get('a')).toThrow(expect.objectContaining({ code: 'NO_REQUEST' }));
  });
});

describe('defaults', () => {
  const defaults = { theme: 'light', cart: [] };

  test('are there for a new visitor, and alone create no row', async () => {
    const visitor = (await site.start({ defaults })).client();
    expect(await run(visitor, all)).toEqual(defaults);
    expect([visitor.cookies.size, await site.rows()]).toEqual([0, []]);
  });

  test('are copied for each session, stay removed, and come back in the next session', async () => {
    const shop = await site.start({ defaults });
    const visitor = shop.client();
    await run(visitor, (session) => session.get('cart').push('sku'));
    expect(await run(shop.client(), all)).toEqual({ theme: 'light', cart: [] });
    await run(visitor, (session) => session.forget('theme'));
    expect(await run(visitor, all)).toEqual({ cart: ['sku'] });
    await run(visitor, (session) => session.flush());
    expect(await run(visitor, all)).toEqual({});
    expect(await run(visitor, (session) => session.destroy().then(() => session.all()))).toEqual(defaults);
  });

  test('that cannot be stored stop the boot, with their key', async () => {
    await expect(startApp({ session: { defaults: { make() {} } } })).rejects.toThrow('"make" holds a function');
  });
});
