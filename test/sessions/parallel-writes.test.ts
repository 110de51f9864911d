import { LockSession } from 'nest-latchkey';
import { startApp } from '../support/apps.js';
import { barrier, route, run, scriptedController } from '../support/scripted.js';
import { createStorage, storeKinds } from '../support/stores.js';

describe.each(storeKinds)('parallel requests on two instances, on %s', (kind) => {
  let storage, apps, client;

  beforeAll(async () => {
    storage = await createStorage(kind);
    const stores = [await storage.open(), await storage.open()];
    const controllers = [scriptedController(), scriptedController('locked', LockSession({ wait: '30s' }))];
    // Both boot at once on empty storage.
    apps = await Promise.all(stores.map((store) => startApp({ session: { store, storeTimeout: '30s' }, controllers })));
  });
  afterAll(async () => {
    await Promise.all(apps.map((app) => app.close()));
    await storage.drop();
  });
  beforeEach(async () => {
    client = apps[0].client();
    await run(client, (session) => session.set({ cart: { a: 1 }, list: ['first'] }));
  });

  /** All handlers load the session before any of them goes on. */
  async function together(handlers) {
    const meeting = barrier(handlers.length);
    const answers = handlers.map((handler, at) =>
      run(client.at(apps[at % 2].url), async (session) => {
        await meeting.wait();
        return handler(session);
      }),
    );
    await meeting.reached;
    meeting.open();
    await Promise.all(answers);
    return run(client, (session) => session.all());
  }
  const numbers = Array.from({ length: 20 }, (_, at) => at);
  const twenty = (handler) => together(numbers.map((at) => (session) => handler(session, at)));
  const keyed = Object.fromEntries(numbers.map((at) => [`k${at}`, at]));

  /** Starts a request that loads the session and waits. The result lets it run `handler`, and gives its answer. */
  async function inFlight(handler) {
    const meeting = barrier();
    const answer = client.copy(apps[1].url).post(route((session) => meeting.wait().then(() => handler(session))));
    await meeting.reached;
    return () => (meeting.open(), answer);
  }

  test('each sets a key of its own', async () => {
    expect(await twenty((session, at) => session.set(`k${at}`, at))).toMatchObject(keyed);
  });

  test('each adds 1 to one counter', async () => {
    expect((await twenty((session) => session.increment('count'))).count).toBe(20);
  });

  test('each adds an entry to one object in place', async () => {
    const { cart } = await twenty((session, at) => (session.data.cart[`k${at}`] = at));
    expect(cart).toEqual({ a: 1, ...keyed });
  });

  test('each appends, in place and to an array that is not there yet', async () => {
    const { list, fresh } = await twenty((session, at) => {
      session.get('list').push(at);
      session.push('fresh', at);
    });
    expect(list[0]).toBe('first');
    for (const items of [list.slice(1), fresh]) expect(items.sort((a, b) => a - b)).toEqual(numbers);
  });

  test('each updates one value', async () => {
    expect((await twenty((session, at) => session.update('sum', (sum = 0) => sum + at))).sum).toBe(190);
  });

  test('one deletes cart.a while another adds cart.b', async () => {
    const { cart } = await together([(session) => delete session.data.cart.a, (session) => (session.data.cart.b = 2)]);
    expect(cart).toEqual({ b: 2 });
  });

  test('an assigned value replaces the old one whole, even if it equals what was loaded', async () => {
    const finish = await inFlight((session) => (session.data.cart = { a: 1 }));
    await run(client, (session) => (session.data.cart.b = 2));
    await finish();
    expect(await run(client, (session) => session.get('cart'))).toEqual({ a: 1 });
  });

  test('of parallel atomic pulls, one gets the value', async () => {
    const got = [];
    const pull = async (session) => got.push(await session.atomic(() => session.pull('list')));
    expect(await together([pull, pull, pull, pull, pull, pull])).toEqual({ cart: { a: 1 } });
    expect(got.filter(Boolean)).toEqual([['first']]);
  });

  test('locked requests take turns, so a read and a later write lose nothing', async () => {
    const addOne = async (session) => {
      const count = session.get('count', 0);
      await new Promise(setImmediate);
      session.set('count', count + 1);
      return count;
    };
    const six = numbers.slice(0, 6);
    const seen = await Promise.all(six.map((at) => run(client.at(apps[at % 2].url), addOne, '/locked')));
    expect(seen.sort()).toEqual(six);
  });

  test('a slow handler holds no lock', async () => {
    const finish = await inFlight((session) => session.increment('count'));
    expect(await run(client, (session) => session.increment('count'))).toBe(1);
    expect((await finish()).status).toBe(200);
  });

  test('a write after a logout is a 409, and the session stays ended', async () => {
    await run(client, (session) => session.login('ada'));
    const old = client.copy();
    const finish = await inFlight((session) => session.set('late', true));
    await run(client, (session) => session.logout());
    expect(await finish()).toMatchObject({ status: 409, body: { code: 'SESSION_ENDED' }, setCookies: [] });
    expect(await run(old, (session) => [session.userId, session.all()])).toEqual([null, {}]);
  });

  test('a login cuts off the old id, and writes in flight under it', async () => {
    const old = client.copy(apps[1].url);
    const finish = await inFlight((session) => session.set('planted', true));
    await run(client, (session) => session.login('ada'));
    expect(await finish()).toMatchObject({ status: 409, setCookies: [] });
    expect(await old.post(route((session) => session.set('planted', true)))).toMatchObject({
      status: 409,
      setCookies: [],
    });
    expect(await run(old, (session) => [session.userId, session.all()])).toEqual([null, {}]);
    expect(await run(client, (session) => session.all())).toEqual({ cart: { a: 1 }, list: ['first'] });
  });

  test('a write in flight follows the session through two new ids, and gets no cookie', async () => {
    const finish = await inFlight((session) => session.set('late', true));
    await run(client, (session) => session.regenerate());
    await run(client, (session) => session.regenerate());
    expect(await finish()).toMatchObject({ status: 200, setCookies: [] });
    expect(await run(client, (session) => session.get('late'))).toBe(true);
  });

  test('a logout in flight follows the session to its new id', async () => {
    const finish = await inFlight((session) => session.logout());
    await run(client, (session) => session.regenerate());
    await finish();
    expect(await run(client, (session) => session.all())).toEqual({});
  });

  test('of parallel regenerations one issues a cookie, and no write is lost', async () => {
    const { count } = await twenty(async (session) => {
      session.increment('count');
      await session.regenerate();
    });
    expect(count).toBe(20);
  });

  test('a double click on login keeps the data, whichever cookie stays', async () => {
    const finish = await inFlight((session) => session.login('ada'));
    await run(client, (session) => session.login('ada'));
    const [{ value }] = (await finish()).setCookies;
    client.cookies.set('sid', value);
    expect(await run(client, (session) => [session.userId, session.get('cart')])).toEqual(['ada', { a: 1 }]);
  });

  test('a login in flight brings back no data of a session that was destroyed', async () => {
    const finish = await inFlight((session) => session.login('ada').then(() => session.all()));
    await run(client, (session) => session.destroy());
    expect((await finish()).body.value).toEqual({});
  });
});
