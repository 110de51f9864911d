import { Logger } from '@nestjs/common';
import { Redis } from 'ioredis';
import { SessionRegistry } from 'nest-latchkey';
import { RedisStore } from 'nest-latchkey/redis';
import { createClient, createClientPool, createSentinel } from 'redis';
import { startApp } from '../support/apps.js';
import { startRelay } from '../support/relay.js';
import { run, scriptedController } from '../support/scripted.js';
import { describeWith } from '../support/servers.js';
import { connectRedis, createStorage } from '../support/stores.js';
import { eventually, newRecord, next, ready } from './records.js';
import { startRedis } from './redis-servers.js';

test('what is no connected client is refused, with the fix', async () => {
  expect(() => new RedisStore({ client: {} })).toThrow('a client made by the package "redis" or "ioredis"');
  expect(() => new RedisStore({ url: 'redis://cache' })).toThrow('pass it as "client"');
  await expect(ready(new RedisStore({ client: createClient() }))).rejects.toThrow('Call client.connect() first');
});

describeWith('redis').each(['node-redis', 'ioredis'])('RedisStore with %s', (kind) => {
  let storage, relay, store;

  beforeAll(async () => {
    storage = await createStorage(kind);
    relay = await startRelay(storage.url);
    store = await ready(await storage.open());
  });
  afterEach(() => jest.restoreAllMocks());
  afterAll(async () => {
    await storage.drop();
    await relay.close();
  });

  const keysOf = async (namespace) => (await storage.keys()).filter((key) => key.includes(`${namespace}:`));

  test('a load is one command and a commit one more, also for a signed-in user', async () => {
    const session = { store: await storage.open(relay.url), storeTimeout: '30s', touchInterval: '20m' };
    const app = await startApp({ session, controllers: [scriptedController()] });
    const client = app.client();
    async function commandsOf(handler) {
      let sent = '';
      const stop = relay.watch((text) => (sent += text));
      await run(client, handler).finally(stop);
      return [...sent.matchAll(/\*\d+\r\n\$\d+\r\n(\w+)/g)].map(([, command]) => command.toLowerCase());
    }
    try {
      await run(client, (session) => session.login('reader'));
      await run(client, (session) => session.set('count', 1));
      expect(await commandsOf((session) => session.get('count'))).toEqual(['get']);
      expect(await commandsOf((session) => session.increment('count'))).toEqual(['get', 'evalsha']);
    } finally {
      await app.close();
    }
  });

  test('every key expires: a record ten minutes after its session, and an index no sooner', async () => {
    const record = newRecord({ owner: 'reader' });
    await store.create('expiry', record);
    await store.update('expiry', next(record, { expiresAt: Date.now() + 86_400_000 }));
    const keys = (await keysOf('expiry')).sort();
    const minutes = await Promise.all(keys.map(async (key) => (await storage.send('PTTL', key)) / 60_000));
    expect(minutes.map(Math.ceil)).toEqual([1510, 1450, 1450].map((it) => expect.closeTo(it, -0.7)));

    await store.delete('expiry', record.key);
    await eventually(async () => expect(await keysOf('expiry')).toEqual([]));
  });

  test('records that Redis has dropped are neither listed nor counted as cleared', async () => {
    const [dropped, kept] = [newRecord({ owner: 'reader' }), newRecord({ owner: 'reader' })];
    await Promise.all([dropped, kept].map((record) => store.create('dropped', record)));
    await storage.send('DEL', ...(await keysOf('dropped')).filter((key) => key.endsWith(dropped.key)));
    expect(await store.list('dropped', 'reader')).toEqual([kept]);
    expect([await store.clear('dropped', 1), await store.clear('dropped', 1)]).toEqual([1, 0]);
  });

  test('clear fills its batches while enough sessions are left', async () => {
    await Promise.all(Array.from({ length: 1000 }, () => store.create('many', newRecord())));
    const first = await store.clear('many', 500);
    expect(first).toBeGreaterThanOrEqual(500);
    expect(await store.count('many', Date.now())).toBe(1000 - first);
  });

  test.each([-3_600_000, 3_600_000])("it works when our clock is %d ms off Redis's", async (skew) => {
    const realNow = Date.now;
    jest.spyOn(Date, 'now').mockImplementation(() => realNow() + skew);
    const [skewed, record] = [await ready(await storage.open()), newRecord({ expiresAt: Date.now() + 60_000 })];
    expect([await skewed.create('skew', record), await skewed.update('skew', next(record))]).toEqual([true, true]);
    expect(await skewed.load('skew', record.key)).toEqual(next(record));
  });

  test('a write that reaches Redis after its timeout is not applied', async () => {
    const [hasty, record] = [await ready(await storage.open(relay.url), { timeout: 200 }), newRecord()];
    await store.create('late', record);
    await store.update('late', next(record));
    relay.silence();
    await expect(hasty.update('late', next(next(record)))).rejects.toThrow();
    await new Promise((resolve) => setTimeout(resolve, 20));
    relay.restore();
    // One connection keeps its order, so this read comes after that write.
    expect(await eventually(() => hasty.load('late', record.key))).toEqual(next(record));
  });

  test('a record of a later format is an error, and is not overwritten', async () => {
    const record = newRecord();
    await store.create('later', record);
    const [key] = (await keysOf('later')).filter((it) => it.endsWith(record.key));
    await storage.send('SET', key, '2 something new\n');
    await expect(store.load('later', record.key)).rejects.toThrow('the format of a later release');
    expect([await store.update('later', next(record)), await store.create('later', record)]).toEqual([false, false]);
  });
});

describeWith('redis-server').each(['node-redis', 'ioredis'])('RedisStore with %s, on a Redis of its own', (kind) => {
  let server, redis;

  beforeAll(async () => {
    server = await startRedis(['--maxmemory', '50mb', '--maxmemory-policy', 'allkeys-lru']);
    redis = await connectRedis(kind, server.url);
  });
  afterAll(async () => {
    jest.restoreAllMocks();
    redis.close();
    await server.stop();
  });

  test('it warns of eviction, and sends its scripts again when Redis has forgotten them', async () => {
    const warn = jest.spyOn(Logger.prototype, 'warn').mockImplementation(() => undefined);
    const [store, record] = [await ready(new RedisStore({ client: redis.client })), newRecord()];
    await eventually(() => expect(warn).toHaveBeenCalledWith(expect.stringContaining('"noeviction"')));
    await store.create('shop', record);
    await store.update('shop', next(record));
    await redis.send('SCRIPT', 'FLUSH');
    expect(await store.update('shop', next(next(record)))).toBe(true);
  });

  test('when Redis is full, sessions can still be read and ended', async () => {
    const session = { store: new RedisStore({ client: redis.client }), storeTimeout: '30s' };
    const { app, client: newClient, close } = await startApp({ session, controllers: [scriptedController()] });
    try {
      const [leaving, revoked] = [newClient(), newClient()];
      for (const client of [leaving, revoked]) await run(client, (session) => session.login('reader'));
      await redis.send('CONFIG', 'SET', 'maxmemory-policy', 'noeviction');
      await redis.send('CONFIG', 'SET', 'maxmemory', '1');
      await expect(run(leaving, (session) => session.set('cart', []))).rejects.toThrow('Answered 503');
      expect(await run(leaving, (session) => session.userId)).toBe('reader');
      await run(leaving, (session) => session.logout());
      expect(await app.get(SessionRegistry).revokeAllForUser('reader')).toBe(1);
    } finally {
      await close();
    }
  });
});

describeWith('redis-server')('other kinds of client', () => {
  let server, sentinel, sentinels;

  beforeAll(async () => {
    server = await startRedis();
    sentinel = await startRedis(['--sentinel'], `sentinel monitor main 127.0.0.1 ${server.port} 1\n`);
    sentinels = [{ host: '127.0.0.1', port: sentinel.port }];
  });
  afterAll(() => Promise.all([sentinel.stop(), server.stop()]));

  test.each([
    ['node-redis through Sentinel', () => createSentinel({ name: 'main', sentinelRootNodes: sentinels }).connect()],
    ['ioredis through Sentinel', () => new Redis({ name: 'main', sentinels })],
    ['a pool of node-redis', () => createClientPool({ url: server.url }, { maximum: 2, cleanupDelay: 1 }).connect()],
    ['node-redis with RESP2', () => createClient({ url: server.url, RESP: 2 }).connect()],
    ['ioredis that connects lazily', () => new Redis(server.url, { lazyConnect: true, stringNumbers: true })],
  ])('%s', async (_, connect) => {
    const client = await connect();
    try {
      const [store, record] = [await ready(new RedisStore({ client })), newRecord({ owner: 'reader' })];
      expect([await store.create('shop', record), await store.update('shop', next(record))]).toEqual([true, true]);
      expect([await store.list('shop', 'reader'), await store.count('shop', 0)]).toEqual([[next(record)], 1]);
      expect(await store.clear('shop', 10)).toBe(1);
    } finally {
      await (client instanceof Redis ? client.disconnect() : client.destroy());
    }
  });
});
